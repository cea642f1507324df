"""A module per command, with `configure(parser)` and `run(arguments) -> int`.

Each imports the heavy parts of the package inside `run`, so that `--help` answers at once.
"""
