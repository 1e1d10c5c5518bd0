"""What `treecrg inspect` prints: the blocks, their boundaries and the method that would run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from treecrg.formats.display import MISSING, counted, listed, printable
from treecrg.model.conditions import open_gates
from treecrg.model.outline import Outline
from treecrg.model.problem import Problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.report.drawing import depths
from treecrg.report.markup import FEW, MOST_LABELLED, short_name
from treecrg.run.log.listener import labelled
from treecrg.run.planning import Plan

_SOURCES = {
    "blocks": "as given",
    "dec": "from the .dec file",
    "scenarios": "from the scenario tree",
    "detected": "found in the matrix",
}


def plan_text(plan: Plan) -> str:
    """Only CRG's own tree has pricers."""
    pricers = plan.pricers if not plan.is_nested and plan.blocks is plan.tree else ()
    return describe(plan.presolved.given, plan.outline, plan.method, plan.reason, pricers)


def describe(problem: Problem, tree: Outline, method: str, reason: str, pricers: Sequence[str]) -> str:
    model, widths = problem.model, tree.boundaries[1:]
    source = _SOURCES["detected" if problem.partition is None else problem.partition.source]
    one, many = ("binary", "binaries") if tree.shares_binaries else ("variable", "variables")
    kinds = (f"{name} ({counted(count, 'block')})" for name, count in Counter(pricers).most_common())
    facts = {
        "model": f"{model.name or 'unnamed'}, {'minimise' if model.sense == 'min' else 'maximise'}",
        "variables": _variables(model.program),
        "rows": f"{model.program.num_rows:,}, with {counted(model.program.num_entries, 'nonzero')}",
        "blocks": f"{len(tree.names):,}, {source}, on {_shape(tree)}" if len(widths) else "1",
        "boundaries": f"{_span(widths)} shared {one if (widths == 1).all() else many}"
        if len(widths)
        else "none",
        **({"pricing": listed(kinds, FEW)} if pricers else {}),
        "method": f"{method}: {reason}" if reason else method,
    }
    lacks = [f"{gate.lack}; a run first looks for one" for gate in open_gates(model)[:1]]
    told = dict.fromkeys((*problem.notes, *lacks, *tree.notes))
    notes = [line for note in told for line in labelled({"note": note})]
    return "\n".join([*labelled(facts), *notes, "", *_table(_block_rows(tree, pricers))]) + "\n"


def _variables(program: Program) -> str:
    binary, whole = int(program.binary.sum()), int(program.integer.sum())
    kinds = {"binary": binary, "integer": whole - binary, "continuous": program.num_columns - whole}
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count) or "0"


def _shape(tree: Outline) -> str:
    parents = tree.parents[1:]
    degree = np.bincount(np.append(parents, 1 + np.arange(len(parents)))).max()
    if degree <= 2:
        return "a path"
    return "a star" if degree == len(parents) else f"a tree of {max(depths(parents.tolist())) + 1} levels"


def _span(values: Indices) -> str:
    least, most = values.min(), values.max()
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _block_rows(tree: Outline, pricers: Sequence[str]) -> list[list[str]]:
    """A row for each block; in a long table, one row stands for all but the first blocks."""
    count = len(tree.names)
    shown = count if count <= MOST_LABELLED else FEW
    rows = [["block", "parent", "boundary", "variables", "rows", "pricing" if pricers else ""]]
    for block in range(shown):
        parent = _name(tree, tree.parents[block]) if block else MISSING
        pricer = printable(pricers[block]) if pricers else ""
        rows.append([_name(tree, block), parent, *_sizes(tree, block, block + 1), pricer])
    if shown < count:
        rest = listed(dict.fromkeys(map(printable, pricers[shown:])), 2)
        rows.append([f"{count - shown:,} more", "", *_sizes(tree, shown, count), rest])
    return rows


def _name(tree: Outline, block: int) -> str:
    return short_name(tree.names[block], has_room=True)


def _sizes(tree: Outline, begin: int, end: int) -> list[str]:
    boundary, *others = (_span(sizes[begin:end]) for sizes in (tree.boundaries, tree.variables, tree.rows))
    return [boundary if begin else MISSING, *others]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<>>><", widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]
