"""Physics from many solves: comparisons, dips, scattering matrices, simulations, conductance, design."""
