"""Sparse LU of a wide lattice: nested dissection, with a dense front for each separator."""
