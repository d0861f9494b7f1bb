"""The waves of the intact, unbounded lattice at one frequency."""
