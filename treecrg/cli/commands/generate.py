"""`treecrg generate`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from treecrg.cli.flags import add_command, file_path
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import counted, emit, printable

PURPOSE = "write a test problem as STEM.mps and STEM.dec"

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


def add_flags(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(dest="family", required=True, title="families")
    for name, purpose in {
        "stable-set": "maximum stable sets",
        "dominating-set": "minimum dominating sets",
    }.items():
        family = add_command(families, name, f"{purpose} in random graphs that share nodes along a tree")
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
    family = add_command(families, "facility-expansion", "a multistage stochastic program with binary states")
    _add_sizes(family, _FACILITY_SIZES)


def _add_sizes(parser: argparse.ArgumentParser, sizes: dict[str, str]) -> None:
    for name, purpose in (sizes | {"seed": "the seed of the random data (default: 0)"}).items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=purpose)
    parser.add_argument(
        "--out", required=True, type=file_path, metavar="STEM", help="write STEM.mps and STEM.dec"
    )


def run(family: str, out: Path, **arguments: Any) -> int:
    from treecrg import problems
    from treecrg.formats import write_dec, write_mps

    if out.name in ("", ".."):
        raise InputError("--out needs the start of a file's name, not a folder", out)
    mps, dec = Path(f"{out}.mps"), Path(f"{out}.dec")
    outputs.check_outputs([mps, dec])
    problem = getattr(problems, family.replace("-", "_"))(**arguments)
    model, partition = problem.model, problem.partition
    with outputs.replacing(mps) as mps_draft, outputs.replacing(dec) as dec_draft:
        write_mps(model, mps_draft)
        write_dec(model, partition, dec_draft)
    sizes = {"block": partition.names, "variable": model.variables, "row": model.rows}
    summary = ", ".join(counted(len(names), noun) for noun, names in sizes.items())
    emit(sys.stdout, printable(f"wrote {mps} and {dec}: {summary}") + "\n")
    return 0
