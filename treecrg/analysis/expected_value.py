"""The mean problem: one node for each stage, whose every number is the mean of that stage's nodes'."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from treecrg.analysis.stages import Stages
from treecrg.model.conditions import own_rows
from treecrg.model.model import Model, build_model
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats, Indices


class NoMean(Exception):
    """The scenarios differ in more than their numbers. The message says where."""


def mean_model(problem: Problem, stages: Stages) -> Model:
    """Rows and variables are matched by their names within their nodes. The root's come first, in order."""
    model, program = problem.model, problem.model.program
    if stages.row_block[len(own_rows(model)) :].any():
        raise NoMean("the scenarios have sets, indicators or semi-continuous variables")
    column, column_count = _matched(model.variables, stages.column_block, problem, stages)
    row, row_count = _matched(model.rows, stages.row_block, problem, stages)
    depths, likely = stages.depths, np.flatnonzero(stages.probabilities[stages.row_block])
    nodes = np.bincount(depths[stages.probabilities > 0])[depths[stages.row_block[likely]]]
    for at in likely[np.bincount(row[likely])[row[likely]] != nodes]:
        raise NoMean(f"row {model.rows[at]!r} has no namesake in some other scenario")
    if len(set(depths[stages.leaves].tolist())) > 1:
        raise NoMean("the scenarios differ in their numbers of stages")
    over_rows = _averaging(row, row_count, stages.probabilities[stages.row_block])
    over_columns = _averaging(column, column_count, stages.probabilities[stages.column_block])
    for side in (program.row_lower, program.row_upper):
        for at in likely[np.isfinite(side[likely]) & np.isinf((over_rows @ side)[row[likely]])]:
            raise NoMean(f"row {model.rows[at]!r} has another sense in some other scenario")
    merging = sparse.csr_array((np.ones(len(column)), column, np.arange(len(column) + 1)))
    return build_model(
        variables=list(map(str, range(column_count))),
        rows=list(map(str, range(row_count))),
        cost=model.sign * (program.cost @ merging),
        lower=over_columns @ program.lower,
        upper=over_columns @ program.upper,
        integer=over_columns @ program.integer,
        matrix=over_rows @ program.matrix @ merging,
        row_lower=over_rows @ program.row_lower,
        row_upper=over_rows @ program.row_upper,
        sense=model.sense,
        constant=model.constant,
    )


def _matched(names: Sequence[str], blocks: Indices, problem: Problem, stages: Stages) -> tuple[Indices, int]:
    """A number for each name, shared by its namesakes in the stage's other nodes, and their count."""
    assert problem.partition is not None
    members: dict[int, list[int]] = defaultdict(list)
    for at, block in enumerate(blocks.tolist()):
        members[block].append(at)
    depths, known = stages.depths.tolist(), dict[tuple[int, str], int]()
    numbers = np.empty(len(names), dtype=int)
    for block, places in sorted(members.items()):
        stems = [names[at] for at in places]
        if block:
            stems = _without_node(stems, problem.partition.names[block])
        numbers[places] = [known.setdefault((depths[block], stem), len(known)) for stem in stems]
    return numbers, len(known)


def _without_node(names: list[str], node: str) -> list[str]:
    # SMPS puts the period before the label that ends a node's names.
    for ending in (f"@{node}", f"@{node.split('@', 1)[-1]}"):
        if all(name.endswith(ending) for name in names):
            return [name.removesuffix(ending) for name in names]
    return [name.removeprefix(f"{node}.") for name in names]


def _averaging(group: Indices, count: int, weights: Floats) -> sparse.csr_array:
    """The matrix of each group's weighted mean. A weight of 0 has no entry, so it meets no infinity."""
    used = np.flatnonzero(weights)
    shares = weights[used] / np.bincount(group, weights, count)[group[used]]
    return sparse.csr_array((shares, (group[used], used)), shape=(count, len(group)))
