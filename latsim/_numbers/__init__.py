"""The kinds of number that compiled code has beyond Numba's own: of 32 digits, and four at a time."""
