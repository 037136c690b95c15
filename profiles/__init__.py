"""Stand files, test files and targets that ship with hydrorig."""
