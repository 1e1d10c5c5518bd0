"""The grammar of the command line."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from treecrg import __version__
from treecrg.core.settings import CHOICES, suggestion
from treecrg.errors import InputError

_SETTINGS: dict[str, tuple[type, str, str]] = {
    "method": (str, "NAME", "{choices} (default: auto, which chooses from the structure)"),
    "backend": (str, "NAME", "the solver underneath: {choices} (default: highs)"),
    "master_backend": (str, "NAME", "the backend of the master problem alone"),
    "pricing_backend": (str, "NAME", "the backend of the blocks' problems alone"),
    "separation_backend": (str, "NAME", "the backend of the separation problems alone"),
    "preset": (str, "NAME", "{choices} (default: fast)"),
    "encoding": (str, "NAME", "{choices} (default: auto)"),
    "time_limit": (float, "S", "stop after so many seconds, reading included"),
    "memory_limit": (float, "GB", "stop when the process holds so many gigabytes"),
    "gap": (float, "G", "the relative gap that counts as optimal, as a fraction (default: 1e-6)"),
    "workers": (int, "N", "threads (default: all cores)"),
    "seed": (int, "N", "the seed of every random choice (default: 0)"),
}
_FACILITY_SIZES = {
    "stages": "stages of the scenario tree (default: 4)",
    "branching": "children of each node (default: 3)",
    "facilities": "sites that can be opened (default: 10)",
    "customers": "customers to serve (default: 30)",
}
_GRAPH_SIZES = {
    "blocks": "blocks in the tree (default: 15)",
    "nodes": "nodes in each block's graph (default: 100)",
    "edges": "edges in each block's graph (default: as dense as 500 on 100 nodes, or 743 if weighted)",
}


class _Parser(argparse.ArgumentParser):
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


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """The command, under "command", and the flags that were given."""
    parser = _Parser(
        prog="treecrg",
        description="An exact solver for MIPs whose blocks lie on a tree and share binary variables.",
    )
    parser.add_argument("--version", action="version", version=f"treecrg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    _add_solve(_command(commands, "solve", "solve a model"))
    _add_generate(_command(commands, "generate", "write a test problem as STEM.mps and STEM.dec"))
    _add_inspect(_command(commands, "inspect", "show a model's blocks and the method that would run"))
    return vars(parser.parse_args(arguments))


def _command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")


def _path(text: str) -> Path:
    if not text or "\0" in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not a file's name")
    return Path(text)


def _add_file(parser: Any, flag: str, purpose: str) -> None:
    parser.add_argument(flag, type=_path, metavar="FILE", help=purpose)


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        type=_path,
        metavar="MODEL",
        help="an MPS or LP file, or any file of an SMPS set; may be gzipped",
    )
    _add_file(parser, "--dec", "the blocks (default: the .dec beside MODEL, or else found from the matrix)")


def _add_solve(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    settings = parser.add_argument_group("settings")
    for name, (kind, placeholder, purpose) in _SETTINGS.items():
        explained = purpose.format(choices=", ".join(CHOICES.get(name, ())))
        settings.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=explained)
    _add_file(settings, "--config", "a TOML file of settings, which the flags override")
    outputs = parser.add_argument_group("outputs")
    _add_file(outputs, "--json", "write the result")
    _add_file(outputs, "--solution", "write each variable's value, if there is a solution")


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    _add_file(parser, "--write-dec", "write the blocks as a .dec file")
    _add_file(parser, "--picture", "draw the tree and the matrix, as .png, .svg or .pdf")


def _add_generate(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(dest="family", required=True, title="families")
    for name, purpose in {
        "stable-set": "maximum stable sets",
        "dominating-set": "minimum dominating sets",
    }.items():
        family = _command(families, name, f"{purpose} in random graphs that share nodes along a tree")
        family.add_argument("--topology", required=True, metavar="NAME", help="star, path, binary or random")
        family.add_argument(
            "--coupling",
            required=True,
            type=int,
            metavar="Q",
            help="variables that neighbouring blocks share",
        )
        family.add_argument(
            "--stochastic", action="store_true", help="scale each block's weights by its stage"
        )
        family.add_argument("--weighted", action="store_true", help="draw node weights from 1 to 10")
        _add_sizes(family, _GRAPH_SIZES)
    family = _command(families, "facility-expansion", "a multistage stochastic program with binary states")
    _add_sizes(family, _FACILITY_SIZES)


def _add_sizes(parser: argparse.ArgumentParser, sizes: dict[str, str]) -> None:
    for name, purpose in (sizes | {"seed": "the seed of the random data (default: 0)"}).items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=purpose)
    parser.add_argument(
        "--out", required=True, type=_path, metavar="STEM", help="write STEM.mps and STEM.dec"
    )
