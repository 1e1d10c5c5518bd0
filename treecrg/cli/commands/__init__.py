"""The subcommands, one module each, named as the user types them.

A module has `PURPOSE`, `add_flags(parser)` and `run(**flags)`, which returns the exit status. Every start of
the command imports them all, so each imports what `run` needs late.
"""

from treecrg.cli.commands import bench, compile, generate, inspect, solve, verify

COMMANDS = [solve, verify, inspect, generate, bench, compile]
