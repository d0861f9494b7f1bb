"""The semi-analytical solutions: by the strip's Green's function, and by Wiener-Hopf factorisation."""
