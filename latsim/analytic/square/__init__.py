"""The unit square lattice: cracks by Levinson's recursion, and by Wiener-Hopf."""
