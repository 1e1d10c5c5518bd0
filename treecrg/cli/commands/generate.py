"""`treecrg generate`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from treecrg.cli.flags import add_command, file_path
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import counted, say

PURPOSE = "write a test problem as STEM.mps and STEM.dec"

_GRAPHS = {"stable-set": "maximum stable sets", "dominating-set": "minimum dominating sets"}
_APPLICATIONS = {
    "facility-location": "two-stage capacitated facility location",
    "network-design": "two-stage multicommodity network design",
    "unit-commitment": "two-stage unit commitment, with integer recourse",
    "lot-sizing": "multistage lot sizing, with continuous stock",
    "temporal-knapsack": "tasks that each hold a resource for an interval",
    "facility-expansion": "a multistage stochastic program with binary states",
}
_MEANINGS = {
    "arcs": "arcs that can be built",
    "block_rows": "periods in each block",
    "branching": "children of each node",
    "commodities": "pairs of an origin and a destination",
    "confidence": "the CVaR is the mean of the scenarios beyond this quantile",
    "customers": "customers to serve",
    "facilities": "sites that can be opened",
    "fast_units": "units that are committed in each scenario",
    "nodes": "nodes of the network",
    "overlap": "tasks that are active in each period",
    "periods": "periods of time",
    "products": "products that share the machine",
    "risk": "the weight of the CVaR in the objective, from 0 to 1",
    "scenarios": "equally likely scenarios",
    "seed": "the seed of the random data",
    "slow_units": "units that are committed in the first stage",
    "stages": "stages of the scenario tree",
}
_GRAPH_SIZES = {
    "blocks": "blocks in the tree (default: 15)",
    "nodes": "nodes in each block's graph (default: 100)",
    "edges": "edges in each block's graph (default: as dense as 500 on 100 nodes, or 743 if weighted)",
    "seed": f"{_MEANINGS['seed']} (default: 0)",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(dest="family", required=True, title="families")
    for name, purpose in _GRAPHS.items():
        family = add_command(families, name, f"{purpose} in random graphs that share nodes along a tree")
        family.add_argument("--topology", required=True, metavar="NAME", help="star, path, binary or random")
        family.add_argument(
            "--coupling", required=True, type=int, metavar="Q", help="variables that neighbours share"
        )
        family.add_argument(
            "--stochastic", action="store_true", help="scale each block's weights by its stage"
        )
        family.add_argument("--weighted", action="store_true", help="draw node weights from 1 to 10")
        for size, meaning in _GRAPH_SIZES.items():
            family.add_argument(f"--{size}", type=int, metavar="N", help=meaning)
        _add_output(family)
    for name, purpose in _APPLICATIONS.items():
        family = add_command(families, name, purpose)
        for keyword, default in _generator(name).__kwdefaults__.items():
            family.add_argument(
                f"--{keyword.replace('_', '-')}",
                type=type(default),
                metavar="N" if isinstance(default, int) else "X",
                help=f"{_MEANINGS[keyword]} (default: {default:g})",
            )
        _add_output(family)
        family.add_argument(
            "--smps", action="store_true", help="write a problem with scenarios as STEM.cor, .tim and .sto"
        )


def _generator(family: str) -> Any:
    from treecrg import problems

    return getattr(problems, family.replace("-", "_"))


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, type=file_path, metavar="STEM", help="write STEM.mps and STEM.dec"
    )


def run(family: str, out: Path, smps: bool = False, **arguments: Any) -> int:
    from treecrg.report.problem import write, write_pair

    if out.name in ("", ".."):
        raise InputError("--out needs the start of a file's name, not a folder", out)
    paths = [Path(f"{out}.{suffix}") for suffix in (("cor", "tim", "sto") if smps else ("mps", "dec"))]
    outputs.check_outputs(paths)
    problem = _generator(family)(**arguments)
    model, partition = problem.model, problem.partition
    if smps:
        write(problem, paths[0])
    else:
        write_pair(problem, *paths)
    sizes = {"block": partition.names, "variable": model.variables, "row": model.rows}
    summary = ", ".join(counted(len(names), noun) for noun, names in sizes.items())
    say(sys.stdout, f"wrote {', '.join(map(str, paths[:-1]))} and {paths[-1]}: {summary}")
    return 0
