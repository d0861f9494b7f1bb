"""The modes of the unit square lattice, by its closed forms."""
