"""The terminal UI. It only watches and asks: the engine is another process."""
