"""Second stages of best paths, as in interdiction: each row holds one variable above a share of another.

All the variables are then least at once. So each costed one can have an aggregate of its own, whose cuts are
single paths, and no LP is needed.
"""

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.batch import Batch, Primal, Relaxed
from treecrg.subproblems.recourse.form import NO_INDICATOR, SecondStage
from treecrg.subproblems.recourse.subproblems import Subproblems

_MOST_GROUPS = 600


def grouped_by_path(subproblems: Subproblems, first: Program) -> Subproblems | None:
    """The subproblems with their costed variables in aggregates of their own, if they are all of this kind."""
    second = subproblems.second
    if len(subproblems) > _MOST_GROUPS or not _has_the_shape(second):
        return None
    if not _Network(second).is_always_feasible(first):
        return None
    costed = second.cost > 0
    counts = np.add.reduceat(costed.astype(int), subproblems.first_columns[:-1])
    shares = np.maximum(counts * min(_MOST_GROUPS / max(counts.sum(), 1), 1.0), 1).astype(int)
    rank = (np.cumsum(costed) - 1 - (np.cumsum(counts) - counts)[subproblems.of_column]).clip(min=0)
    aggregate = np.cumsum(shares) - shares
    within = rank * shares[subproblems.of_column] // np.maximum(counts, 1)[subproblems.of_column]
    return attrs.evolve(
        subproblems, aggregate=aggregate, column_aggregate=aggregate[subproblems.of_column] + within
    )


def _has_the_shape(second: SecondStage) -> bool:
    counts = np.diff(second.matrix.indptr)
    if (
        counts.max(initial=0) != 2
        or second.integer.any()
        or (second.cost < 0).any()
        or (second.lower < 0).any()
    ):
        return False
    one_sided = np.isinf(second.row_lower) != np.isinf(second.row_upper)
    return bool(one_sided.all() and (np.add.reduceat(_is_head(second), second.matrix.indptr[:-1]) == 1).all())


def _is_head(second: SecondStage) -> Flags:
    """For each entry, whether its row pushes its variable up."""
    return (second.matrix.data > 0) == np.repeat(np.isfinite(second.row_lower), np.diff(second.matrix.indptr))


class _Network:
    """A row with one variable is an arc of no gain from a last node, the source."""

    def __init__(self, second: SecondStage) -> None:
        from treecrg.subproblems.recourse.paths_kernel import Arcs

        matrix, is_head, self._second = second.matrix, _is_head(second), second
        (height, width), paired = matrix.shape, np.diff(matrix.indptr) == 2
        pivots, tails, gains = matrix.data[is_head], np.full(height, width), np.zeros(height)
        tails[paired], gains[paired] = matrix.indices[~is_head], -matrix.data[~is_head] / pivots[paired]
        rows = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[rows], np.arange(width + 2))
        self.arcs = Arcs(starts, tails[rows], matrix.indices[is_head][rows].astype(int), gains[rows])
        sides = np.where(np.isfinite(second.row_lower), second.row_lower, second.row_upper)
        self.constants = np.r_[(sides / pivots)[rows], second.lower[0], 1.0]
        """Each arc's offset, and then each node's lower bound, where the first stage is zero."""
        switched = np.flatnonzero(second.indicator != NO_INDICATOR)
        rises = (second.lower[1] - second.lower[0])[switched], (switched, second.indicator[switched])
        by_bounds = sparse.csr_array(rises, (width + 1, second.links.shape[1]))
        by_rows = sparse.diags_array(-1 / pivots[rows]) @ second.links[rows]
        self.rates = sparse.vstack([by_rows, by_bounds], format="csr")
        self.rates.eliminate_zeros()

    def is_always_feasible(self, first: Program) -> bool:
        """Whether no cycle raises itself, and no variable passes its upper bound, at any first stage."""
        rates, gains = self.rates.copy(), self.arcs.gains
        rates.data *= np.where(rates.data > 0, first.upper[rates.indices], first.lower[rates.indices])
        highest = self.constants + rates.sum(axis=1)
        if (gains > 1).any() or (highest[: len(gains)][gains > 0] > 0).any() or np.isinf(highest).any():
            return False
        return bool((self.least(highest)[0] <= self._second.upper.min(axis=0) * (1 + 1e-12)).all())

    def least(self, constants: Floats) -> tuple[Floats, Indices, int]:
        """The values, the arcs that hold them up, and the work."""
        from treecrg.subproblems.recourse.paths_kernel import raise_values

        offsets, values = np.split(constants, [len(self.arcs.gains)])
        holders = np.empty(len(values), int)
        work = raise_values(self.arcs, offsets, values, holders)
        return values[:-1], holders, work


class PathBatch(Batch):
    def __init__(self, subproblems: Subproblems, backend: Backend, budget: Budget) -> None:
        super().__init__(subproblems, backend, budget)
        self._network = _Network(subproblems.second)
        rates = self._network.rates
        self._rates = rates.indptr.astype(int), rates.indices.astype(int), rates.data

    def relax(self, point: Floats, wanted: Flags, kept: Primal, compiled: bool) -> Relaxed:
        """All aggregates are solved, wanted or not."""
        from treecrg.subproblems.recourse.paths_kernel import trace

        subproblems, network, cost = self._subproblems, self._network, self._subproblems.second.cost
        values, holders, work = network.least(network.constants + network.rates @ point)
        costed, slopes = np.flatnonzero(cost), np.zeros((subproblems.aggregates, len(point)))
        trace(
            network.arcs,
            holders,
            costed,
            cost[costed],
            subproblems.column_aggregate[costed],
            *self._rates,
            slopes,
        )
        return Relaxed(
            values=np.bincount(subproblems.of_column, cost * values).astype(float),
            costs=np.bincount(subproblems.column_aggregate, cost * values).astype(float),
            slopes=slopes,
            violations=np.zeros(subproblems.aggregates),
            primal=values[:0] if kept is Primal.NONE else values,
            work=work + 20 * slopes.size,
        )
