"""The methods of solution: their options, their solvers, the table that joins the two, and `solve`."""
