"""The scenarios of a stochastic program, which are the leaves of its tree, and what each costs."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from treecrg.model.model import Model
from treecrg.model.partition import Partition
from treecrg.numerics.arrays import Floats, Indices


@attrs.frozen(eq=False, slots=False)
class Lineage:
    """A scenario tree whose root is node 0. A node's label is what its variables have after the `@`."""

    labels: Sequence[str]
    parents: Indices

    @classmethod
    def of(cls, model: Model, partition: Partition | None) -> Self | None:
        """None unless the blocks are a scenario tree."""
        if partition is None or partition.source != "scenarios" or partition.parents is None:
            return None
        if partition.labels is not None:
            return cls(partition.labels, partition.parents)
        labels = list(partition.names)
        if partition.column_block is not None:
            for block, first in zip(*np.unique(partition.column_block, return_index=True), strict=True):
                # SMPS puts the period before the label.
                if block > 0 and not model.variables[first].endswith(f"@{labels[block]}"):
                    labels[block] = labels[block].split("@", 1)[-1]
        return cls(labels, partition.parents)

    @cached_property
    def nodes(self) -> dict[str, int]:
        """By label. Where stages repeat a label, it stands for the last node."""
        return {label: node for node, label in enumerate(self.labels)}

    @property
    def leaves(self) -> Indices:
        return 1 + np.flatnonzero(np.bincount(self.parents + 1, minlength=len(self.parents) + 1)[2:] == 0)

    def path(self, label: str) -> Iterator[str]:
        """The labels from a node up to the root, which is left out."""
        node = self.nodes[label]
        while node > 0:
            yield self.labels[node]
            node = int(self.parents[node])

    def accumulated(self, own: Floats) -> Floats:
        """For each node, the sum of its number and its ancestors'."""
        sums, above = own.copy(), self.parents.copy()
        while (below := above >= 0).any():
            sums[below] += sums[above[below]]
            above[below] = above[above[below]]
        return sums


def node_costs(partition: Partition, values: Floats) -> Floats:
    """Each node's own objective, unweighted and in the model's sense. It is NaN at a probability of 0."""
    assert partition.probabilities is not None and partition.objectives is not None
    # Nothing makes the decisions of such a node good ones, so their cost would mislead.
    return np.where(partition.probabilities > 0, partition.objectives @ np.append(values, 1.0), np.nan)
