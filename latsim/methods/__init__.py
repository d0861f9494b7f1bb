"""The methods of solution: each one's options, the table of their names, and `solve`."""
