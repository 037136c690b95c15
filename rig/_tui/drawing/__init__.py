"""Text, plots and heat maps as lines of styled characters."""
