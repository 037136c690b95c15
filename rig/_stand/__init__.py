"""The stand file: channels, scaling, wiring and limits."""
