"""What a fitted population will do: projections, and the sensitivity of its growth."""
