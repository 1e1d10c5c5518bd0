"""What `treecrg inspect` prints: the blocks, their boundaries and the method that would run."""

from collections import Counter
from collections.abc import Iterable, Sequence

from treecrg.formats.display import MISSING, counted, listed, printable
from treecrg.model.conditions import open_gates
from treecrg.model.decomposition import Decomposition
from treecrg.model.problem import Problem
from treecrg.model.program import Program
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
    pricers = plan.pricers if plan.blocks is plan.tree else ()
    return describe(plan.presolved.given, plan.blocks, plan.method, plan.reason, pricers)


def describe(problem: Problem, tree: Decomposition, method: str, reason: str, pricers: Sequence[str]) -> str:
    model, widths = problem.model, [edge.width for edge in tree.edges]
    source = _SOURCES["detected" if problem.partition is None else problem.partition.source]
    is_binary = tree.program.binary[tree.shared].all()
    one, many = ("binary", "binaries") if is_binary else ("variable", "variables")
    kinds = (f"{name} ({counted(count, 'block')})" for name, count in Counter(pricers).most_common())
    facts = {
        "model": f"{model.name or 'unnamed'}, {'minimise' if model.sense == 'min' else 'maximise'}",
        "variables": _variables(model.program),
        "rows": f"{model.program.num_rows:,}, with {counted(model.program.matrix.nnz, 'nonzero')}",
        "blocks": f"{len(tree.nodes):,}, {source}, on {_shape(tree)}" if widths else "1",
        "boundaries": f"{_span(widths)} shared {one if set(widths) == {1} else many}" if widths else "none",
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


def _shape(tree: Decomposition) -> str:
    if max(map(len, tree.incident)) <= 2:
        return "a path"
    levels = max(depths([edge.parent for edge in tree.edges])) + 1
    return "a star" if tree.is_star else f"a tree of {levels} levels"


def _span(values: Iterable[int]) -> str:
    distinct = sorted(set(values)) or [0]
    return f"{distinct[0]:,}" if len(distinct) == 1 else f"{distinct[0]:,} to {distinct[-1]:,}"


def _block_rows(tree: Decomposition, pricers: Sequence[str]) -> list[list[str]]:
    """A row for each block; in a long table, one row stands for all but the first blocks."""
    count = len(tree.nodes)
    shown = count if count <= MOST_LABELLED else FEW
    rows = [["block", "parent", "boundary", "variables", "rows", "pricing" if pricers else ""]]
    for block in range(shown):
        parent = _name(tree, tree.edges[block - 1].parent) if block else MISSING
        pricer = printable(pricers[block]) if pricers else ""
        rows.append([_name(tree, block), parent, *_sizes(tree, [block]), pricer])
    if shown < count:
        rest = listed(dict.fromkeys(map(printable, pricers[shown:])), 2)
        rows.append([f"{count - shown:,} more", "", *_sizes(tree, range(shown, count)), rest])
    return rows


def _name(tree: Decomposition, block: int) -> str:
    return short_name(tree.nodes[block].name, has_room=True)


def _sizes(tree: Decomposition, blocks: Sequence[int]) -> list[str]:
    return [
        _span(tree.edges[block - 1].width for block in blocks) if blocks[0] else MISSING,
        _span(tree.nodes[block].program.num_columns for block in blocks),
        _span(tree.nodes[block].program.num_rows for block in blocks),
    ]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<>>><", widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]
