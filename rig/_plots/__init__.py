"""Figures for `--plot` and for the report."""
