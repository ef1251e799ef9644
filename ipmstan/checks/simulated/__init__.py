"""The parts of a simulation study."""
