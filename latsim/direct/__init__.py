"""The direct solvers: the lattice equation on a truncated strip, by sparse LU or by stepping in time."""
