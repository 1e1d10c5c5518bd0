"""A stochastic program's tree, probabilities and unweighted costs, as minimised."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.outcomes import Lineage
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats, Indices


@attrs.frozen(eq=False, kw_only=True)
class Stages:
    """`costs` and `constants` have an entry for each node. `leaves` leaves out those of probability 0."""

    lineage: Lineage
    probabilities: Floats
    leaves: Indices
    row_block: Indices
    column_block: Indices
    costs: sparse.csr_array
    constants: Floats

    @classmethod
    def of(cls, problem: Problem, purpose: str) -> Self:
        """`purpose` names what needs scenarios, for the error."""
        model, partition = problem.model, problem.partition
        lineage = Lineage.of(model, partition)
        if not lineage or not partition or len(partition.names) < 2 or partition.probabilities is None:
            raise InputError(
                f"{purpose} needs scenarios and their probabilities: from SMPS files, a Scenario tree or "
                "scenario models"
            )
        assert partition.objectives is not None and partition.column_block is not None
        objectives = model.sign * partition.objectives
        objectives.eliminate_zeros()
        return cls(
            lineage=lineage,
            probabilities=partition.probabilities,
            leaves=lineage.leaves[partition.probabilities[lineage.leaves] > 0],
            row_block=partition.row_block,
            column_block=partition.column_block,
            costs=objectives[:, :-1],
            constants=objectives[:, [-1]].toarray().ravel(),
        )

    @property
    def chances(self) -> Floats:
        """Of the leaves. Their sum is 1, which that of the given ones may miss by a little."""
        given = self.probabilities[self.leaves]
        return given / given.sum()

    def totals(self, values: Floats) -> Floats:
        """What each of the leaves costs, with the nodes on the way to it."""
        return self.lineage.accumulated(self.costs @ values + self.constants)[self.leaves]

    @property
    def depths(self) -> Indices:
        return self.lineage.accumulated(np.ones(len(self.probabilities))).astype(int) - 1
