"""The subcommands, one module each, named as the user types them.

A module has `PURPOSE`, `add_flags(parser)` and `run(**flags)`, which returns the exit status. Every start of
the command imports them all, so each imports late what a plain `solve` does not need.
"""
