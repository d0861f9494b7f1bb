"""The Green's function of a strip of any lattice, and scattering by finite defects in it."""
