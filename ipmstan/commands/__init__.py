"""The subcommands. Each module has `add_arguments` and `run`, and imports what is heavy in `run`."""

BAD_INPUT = 2
NOT_CONVERGED = 3
