"""The subcommands. Each module has `add_arguments` and `run`, with heavy imports in `run`."""

BAD_INPUT = 2
NOT_CONVERGED = 3
