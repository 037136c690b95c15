"""Load spectra: standard shapes, mixing, editing and comparison."""
