"""The Green's function of a waveguide, and the forces that its defects exert."""
