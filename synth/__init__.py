"""Load mathematics that needs no stand."""
