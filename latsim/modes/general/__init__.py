"""The modes of any lattice, from its table of springs."""
