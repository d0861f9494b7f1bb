"""The open plane, cut off by layers: its equations, their LU, and stepping."""
