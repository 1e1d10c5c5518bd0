"""The expected-value problem: one node for each stage, with the means of that stage's numbers."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from treecrg.analysis.stages import Stages
from treecrg.model.conditions import Linearised, homes, linearise
from treecrg.model.model import Model, build_model
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import by_label


class NoMean(Exception):
    """The scenarios differ in more than their numbers. The message says where."""


def mean_model(problem: Problem, stages: Stages) -> Model:
    """Rows and variables are matched by their names within their nodes. The root's come first, in order."""
    model, partition, program = problem.model, problem.partition, problem.model.program
    assert partition is not None
    nodes, conditions = partition.names, model.conditions if isinstance(model, Linearised) else ()
    if isinstance(model, Linearised):
        if homes(partition, model).any():
            raise NoMean("the scenarios have sets, indicators or semi-continuous variables")
        # A big M may rest on one scenario's rows, so the conditions get a linear form of their own.
        own = slice(model.stated.num_columns)
        program = attrs.evolve(model.stated, lower=program.lower[own], upper=program.upper[own])
    row_block, column_block = stages.row_block[: program.num_rows], stages.column_block[: program.num_columns]
    column, column_count = _matched(model.variables, column_block, nodes, stages, across_stages=False)
    row, row_count = _matched(model.rows, row_block, nodes, stages, across_stages=True)
    depths, likely = stages.depths, np.flatnonzero(stages.probabilities[row_block])
    below = _leaves_below(stages)[row_block[likely]]
    for at in likely[np.bincount(row[likely], below)[row[likely]] != len(stages.leaves)]:
        raise NoMean(f"row {model.rows[at]!r} has no namesake in some other scenario")
    if len(set(depths[stages.leaves].tolist())) > 1:
        raise NoMean("the scenarios differ in their numbers of stages")
    over_rows = _averaging(row, row_count, stages.probabilities[row_block])
    over_columns = _averaging(column, column_count, stages.probabilities[column_block])
    for side in (program.row_lower, program.row_upper):
        for at in likely[np.isfinite(side[likely]) & np.isinf((over_rows @ side)[row[likely]])]:
            raise NoMean(f"row {model.rows[at]!r} has another sense in some other scenario")
    merging = sparse.csr_array((np.ones(len(column)), column, np.arange(len(column) + 1)))
    mean = build_model(
        variables=[model.variables[at] for at in np.unique(column, return_index=True)[1]],
        rows=[model.rows[at] for at in np.unique(row, return_index=True)[1]],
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
    rows, columns = (dict(enumerate(numbers.tolist())) if conditions else {} for numbers in (row, column))
    return linearise(mean, [condition.moved(rows, columns) for condition in conditions])


def _matched(
    names: Sequence[str], blocks: Indices, nodes: Sequence[str], stages: Stages, *, across_stages: bool
) -> tuple[Indices, int]:
    """A number for each name, shared by its namesakes in the stage's other nodes, and their count.

    Args:
        across_stages: Names that end in a label match in any stage. A row of Pyomo scenarios goes to the
            earliest node at which they agree on it, and is named after the first of them.
    """
    first_leaf, parents = list(range(len(nodes))), stages.lineage.parents.tolist()
    for node in range(len(nodes) - 1, 0, -1):
        first_leaf[parents[node]] = first_leaf[node]
    depths, known = stages.depths.tolist(), dict[tuple[int | None, str], int]()
    numbers = np.empty(len(blocks), dtype=int)
    for block, places in enumerate(by_label(blocks, len(nodes))):
        own, labels = [names[at] for at in places], (nodes[block], nodes[first_leaf[block]])
        # SMPS puts the period before the label that ends a node's names.
        endings = (f"@{label}" for label in (*labels, nodes[block].split("@", 1)[-1]))
        ending = next((each for each in endings if block and all(name.endswith(each) for name in own)), "")
        prefix = "" if ending or not block else f"{nodes[block]}."
        stems = (name.removeprefix(prefix).removesuffix(ending) for name in own)
        stage = None if ending and across_stages else depths[block]
        numbers[places] = [known.setdefault((stage, stem), len(known)) for stem in stems]
    return numbers, len(known)


def _leaves_below(stages: Stages) -> Floats:
    """How many likely scenarios pass through each node."""
    counts = np.bincount(stages.leaves, minlength=len(stages.probabilities)).astype(float)
    for node in range(len(counts) - 1, 0, -1):
        counts[stages.lineage.parents[node]] += counts[node]
    return counts


def _averaging(group: Indices, count: int, weights: Floats) -> sparse.csr_array:
    """The matrix of each group's weighted mean. A weight of 0 has no entry, so it meets no infinity."""
    used = np.flatnonzero(weights)
    shares = weights[used] / np.bincount(group, weights, count)[group[used]]
    return sparse.csr_array((shares, (group[used], used)), shape=(count, len(group)))
