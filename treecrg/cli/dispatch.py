"""Picks the subcommand, and turns errors into one line and an exit status."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from typing import NoReturn

from treecrg.cli.commands import bench, compile, generate, inspect, solve, verify
from treecrg.cli.flags import FAILED, INTERRUPTED, Parser, add_command
from treecrg.errors import TreecrgError
from treecrg.formats.display import ForgivingStream, cause_of, emit, say
from treecrg.runtime.signals import on_signal
from treecrg.runtime.version import VERSION


def dispatch(arguments: Sequence[str]) -> int:
    with redirect_stdout(output := ForgivingStream(sys.stdout)):
        status = _run(arguments)
    output.flush()
    if output.failure:
        cause = cause_of(output.failure)
        return _fail(f"error: standard output cannot be written: {cause}", status or FAILED)
    return status


def _run(arguments: Sequence[str]) -> int:
    try:
        parser = _parser(arguments)
        given = vars(parser.parse_args(arguments))
        if (run := given.pop("run", None)) is None:
            emit(sys.stderr, parser.format_help())
            return FAILED
        # Only `solve` has a result to keep.
        with nullcontext() if run is solve.run else on_signal(_interrupt):
            return run(**given)
    except SystemExit as shown_help:
        return int(shown_help.code or 0)
    except TreecrgError as error:
        return _fail(f"error: {error}", FAILED)
    except MemoryError:
        return _fail("error: the model does not fit in memory", FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _parser(arguments: Sequence[str]) -> Parser:
    parser = Parser(prog="treecrg", description="An exact solver for LPs and MIPs that are made of blocks.")
    parser.add_argument("--version", action="version", version=f"treecrg {VERSION}")
    names = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (solve, verify, inspect, generate, bench, compile):
        name = command.__name__.rpartition(".")[2]
        subparser = add_command(names, name, command.PURPOSE)
        subparser.set_defaults(run=command.run)
        if name in arguments:  # Flags may take time to load.
            command.add_flags(subparser)
    return parser


def _interrupt() -> NoReturn:
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> int:
    say(sys.stderr, f"treecrg: {message}")
    return status
