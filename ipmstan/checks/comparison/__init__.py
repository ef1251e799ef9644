"""The parts of a comparison of fits."""
