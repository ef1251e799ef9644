"""The parts of the capture-recapture tests."""
