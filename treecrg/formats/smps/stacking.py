"""From an extensive form back to stages, each with its nodes' copies of every variable and row."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.formats.source import quoted
from treecrg.model.outcomes import Lineage
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import by_label


def refusal(why: str) -> InputError:
    return InputError(f"SMPS cannot state this model, as {why}; write it as .mps instead")


@attrs.frozen(eq=False)
class Stack:
    """One stage's variables, or its rows: their names in the core, and each node's copies of them."""

    names: list[str]
    places: Indices


@attrs.frozen(eq=False)
class Stage:
    nodes: Indices
    columns: Stack
    rows: Stack

    @classmethod
    def all_of(cls, problem: Problem, lineage: Lineage) -> list[Self]:
        model, partition = problem.model, problem.partition
        assert partition is not None and partition.column_block is not None
        labels, count = lineage.labels, len(lineage.labels)
        depths = lineage.accumulated(np.ones(count)).astype(int) - 1
        for leaf in lineage.leaves[depths[lineage.leaves] < depths.max()].tolist():
            raise refusal(f"scenario {quoted(labels[leaf])} has fewer stages than others")
        columns, rows = by_label(partition.column_block, count), by_label(partition.row_block, count)

        def variable_names(node: int) -> list[str]:
            ending = f"@{labels[node]}" if node else ""
            return [model.variables[at].removesuffix(ending) for at in columns[node].tolist()]

        def row_names(node: int) -> list[str]:
            names = [model.rows[at] for at in rows[node].tolist()]
            return [_stem(name, labels[node]) for name in names] if node else names

        return [
            cls(
                nodes,
                _stack(nodes, columns, variable_names, labels, "variable"),
                _stack(nodes, rows, row_names, labels, "row"),
            )
            for nodes in by_label(depths, depths.max() + 1)
        ]


def stacked_entries(
    matrix: sparse.csr_array, rows: Indices, in_core: Indices
) -> tuple[Indices, Indices, sparse.csc_array]:
    """Each entry that some node has: its place in a line of `rows`, its core column, each node's value."""
    own, width = matrix[rows.ravel()].tocoo(), np.int64(len(in_core))
    nodes, lines = np.divmod(own.row, max(rows.shape[1], 1))
    keys, cells = np.unique(lines * width + in_core[own.col], return_inverse=True)
    return keys // width, keys % width, sparse.csc_array((own.data, (nodes, cells)), (len(rows), len(keys)))


def _stem(name: str, label: str) -> str:
    """A row is named `node.row` by a Scenario, and `row@scenario` by the others."""
    if name.startswith(f"{label}.") and not name.endswith(f"@{label}"):
        return name.removeprefix(f"{label}.")
    return name.rpartition("@")[0] or name


def _stack(
    nodes: Indices,
    members: Sequence[Indices],
    names_of: Callable[[int], list[str]],
    labels: Sequence[str],
    kind: str,
) -> Stack:
    """They are matched by name. Rows whose names differ are matched in their order."""
    first, *others = nodes.tolist()
    names, places = names_of(first), [members[first]]
    for node in others:
        own, order = names_of(node), np.arange(len(members[node]))
        if own != names and sorted(own) == sorted(names):
            order = np.argsort(own)[np.argsort(np.argsort(names))]
        elif own != names and (kind != "row" or len(own) != len(names)):
            stranger = min(Counter(own) - Counter(names) or Counter(names) - Counter(own))
            pair = f"{quoted(labels[first])} and {quoted(labels[node])}"
            raise refusal(f"{pair} are of one stage, and only one has the {kind} {quoted(stranger)}")
        places.append(members[node][order])
    return Stack(names, np.array(places, dtype=int))
