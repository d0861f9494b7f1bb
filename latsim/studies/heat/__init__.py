"""The thermal conductance of an array or of a guide."""
