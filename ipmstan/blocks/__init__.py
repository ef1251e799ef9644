"""A study turned into Stan data blocks, and the plan of the lattice."""
