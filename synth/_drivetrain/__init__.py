"""Gears and cardan shafts."""
