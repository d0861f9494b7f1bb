"""The unit square lattice: its Green's function, Levinson's recursion and Wiener-Hopf."""
