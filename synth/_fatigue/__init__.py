"""Strength: S-N lines, damage sums and life."""
