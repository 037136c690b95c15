"""Commissioning a real stand without load."""
