"""The control channel between a running engine and those who watch or command it."""
