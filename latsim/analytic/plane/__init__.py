"""The open plane: its Green's function, finite defects, and one semi-infinite line."""
