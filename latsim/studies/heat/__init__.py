"""The thermal conductance of an array."""
