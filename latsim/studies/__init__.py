"""What is built on the solvers: sweeps, comparisons, dips, simulations, conductance and design."""
