"""Ready studies on simulated data, to run or adapt."""
