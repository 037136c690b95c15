"""The pages of the run window, each a function from what is known to lines."""
