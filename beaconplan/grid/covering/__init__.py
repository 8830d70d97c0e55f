"""A grid as the covering problem that the solvers take."""
