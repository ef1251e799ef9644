"""A study as files for plain CmdStan, and the output read back."""
