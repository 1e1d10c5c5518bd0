"""A tree seen as two stages: the shared binaries, and subproblems that part once those are fixed."""

import attrs
import numpy as np

from treecrg.model.decomposition import Tree
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.subproblems.recourse.single import RecourseProblem


@attrs.define(eq=False)
class Subproblem:
    """One recourse problem, standing for every block that has it.

    Attributes:
        linked: The first-stage variables in its rows.
        weight: The sum of those blocks' scales.
        copies: For each of those blocks, its variables' places in the tree's program.
    """

    name: str
    recourse: RecourseProblem
    linked: Indices
    weight: float = 0.0
    copies: list[Indices] = attrs.field(factory=list)


@attrs.frozen(eq=False)
class Stages:
    """`columns` places the first stage's variables in the tree's program."""

    first: Program
    columns: Indices
    subproblems: list[Subproblem]


def split_stages(tree: Tree, hub_in_first_stage: bool) -> Stages:
    """The hub's own variables join the first stage, or form a subproblem."""
    in_first = tree.shared.copy()
    if hub_in_first_stage:
        in_first[tree.nodes[tree.hub].columns] = True
    columns, place = np.flatnonzero(in_first), np.cumsum(in_first) - 1
    subproblems: dict[bytes, Subproblem] = {}
    for node in tree.nodes:
        outer = in_first[node.columns]
        if outer.all():
            continue
        recourse, inner, linked = RecourseProblem.of(node.program, outer)
        linked = place[node.columns[linked]]
        subproblem = subproblems.setdefault(
            recourse.fingerprint() + linked.tobytes(), Subproblem(node.name, recourse, linked)
        )
        subproblem.weight += recourse.scale
        subproblem.copies.append(node.columns[inner])
    first_rows = np.flatnonzero(abs(tree.program.matrix) @ ~in_first == 0)
    return Stages(tree.program.restricted(first_rows, columns), columns, list(subproblems.values()))
