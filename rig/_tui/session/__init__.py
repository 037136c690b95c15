"""Following a run and commanding it, off the thread that draws."""
