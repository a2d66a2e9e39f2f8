"""Model files: a system of units, or a chain."""
