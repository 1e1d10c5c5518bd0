"""The `treecrg` command: picks the subcommand, and turns errors into one line and an exit status."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from treecrg.cli import startup
from treecrg.cli.commands import COMMANDS
from treecrg.cli.flags import Parser, add_command
from treecrg.cli.startup import INTERRUPTED
from treecrg.errors import TreecrgError
from treecrg.formats.display import emit, say
from treecrg.jit.cache.waiting import end_helpers
from treecrg.runtime.version import VERSION

BAD_INPUT = 2


def run() -> NoReturn:
    """The console entry."""
    startup.finish()
    status = main()
    for stream in (sys.stdout, sys.stderr):
        emit(stream, "")
    end_helpers()
    # An ordinary exit would wait for any solver thread that ignored its interrupt.
    os._exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        parser = _parser()
        given = vars(parser.parse_args(arguments))
        if "run" not in given:
            emit(sys.stderr, parser.format_help())
            return BAD_INPUT
        return given.pop("run")(**given)
    except SystemExit as shown_help:
        return int(shown_help.code or 0)
    except TreecrgError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _fail("error: the model does not fit in memory", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _parser() -> Parser:
    parser = Parser(
        prog="treecrg",
        description="An exact solver for MIPs whose blocks lie on a tree and share binary variables.",
    )
    parser.add_argument("--version", action="version", version=f"treecrg {VERSION}")
    names = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        subparser = add_command(names, command.__name__.rpartition(".")[2], command.PURPOSE)
        subparser.set_defaults(run=command.run)
        command.add_flags(subparser)
    return parser


def _fail(message: str, status: int) -> int:
    say(sys.stderr, f"treecrg: {message}")
    return status
