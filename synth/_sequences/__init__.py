"""From cycles and recordings to turning points, and from those to signals that a stand can follow."""
