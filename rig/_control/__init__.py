"""Control laws: arrays in, arrays out. No hardware, files, clocks or terminal."""
