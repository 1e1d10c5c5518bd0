"""The parser, the kinds of flag that several subcommands take, and the exit statuses."""

import argparse
import signal
from pathlib import Path
from typing import Any, NoReturn

from treecrg.errors import InputError, suggestion
from treecrg.runtime.signals import exit_status

REFUTED, FAILED = 1, 2
INTERRUPTED = exit_status(signal.SIGINT)


class Parser(argparse.ArgumentParser):
    """Raises one-line errors, and leaves out flags that were not given: their defaults live elsewhere."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        if extra and extra[0].startswith("-"):
            flag = extra[0].partition("=")[0]
            hint = suggestion(flag, tuple(self._option_string_actions))
            self.error(f"unknown flag {flag}" + (f"; {hint}" if hint.endswith("?") else ""))
        if extra:
            self.error(f"unexpected argument {extra[0]!r}")
        return parsed, extra


def add_command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")


def file_path(text: str) -> Path:
    if not text or "\0" in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not a file's name")
    return Path(text)


def add_file(parser: Any, flag: str, purpose: str) -> None:
    parser.add_argument(flag, type=file_path, metavar="FILE", help=purpose)


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        type=file_path,
        metavar="MODEL",
        help="an MPS or LP file, or any file of an SMPS set; may be .gz, .bz2, .xz or .zip",
    )
    add_file(parser, "--dec", "the blocks (default: the .dec beside MODEL, or else found from the matrix)")
    parser.add_argument(
        "--omitted-values",
        type=str.lower,
        choices=("parent", "core"),
        help="where an SMPS scenario takes a value that it leaves out (default: parent)",
    )
