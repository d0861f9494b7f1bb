"""The lattice equation on a truncated strip: assembly, layers, radiation conditions, LU and stepping."""
