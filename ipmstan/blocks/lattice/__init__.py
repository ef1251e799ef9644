"""The plan of the lattice on which the exact likelihood sums out the population."""
