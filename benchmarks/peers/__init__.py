"""The same models fitted by other tools, to be timed beside ipmstan in one run."""
