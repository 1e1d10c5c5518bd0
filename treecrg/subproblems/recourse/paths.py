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
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime.budget import Budget
from treecrg.runtime.work import KERNEL_UNIT
from treecrg.subproblems.recourse.batch import Batch, Primal, Relaxed
from treecrg.subproblems.recourse.form import NO_INDICATOR, SecondStage
from treecrg.subproblems.recourse.subproblems import Subproblems

_MOST_AGGREGATES = 600


def aggregated_by_path(subproblems: Subproblems, first: Program) -> Subproblems | None:
    """With the costed variables in aggregates of their own, if every subproblem is of this kind."""
    second, of_column = subproblems.second, subproblems.of_column
    if len(subproblems) > _MOST_AGGREGATES or not _has_the_shape(second):
        return None
    if not _Network(subproblems).is_always_feasible(first):
        return None
    costed = second.cost > 0
    counts = np.add.reduceat(costed.astype(int), subproblems.first_columns[:-1])
    shares = np.maximum(counts * min(_MOST_AGGREGATES / max(counts.sum(), 1), 1.0), 1).astype(int)
    rank = (np.cumsum(costed) - 1 - (np.cumsum(counts) - counts)[of_column]).clip(min=0)
    aggregate = np.cumsum(shares) - shares
    within = rank * shares[of_column] // np.maximum(counts, 1)[of_column]
    return attrs.evolve(subproblems, aggregate=aggregate, column_aggregate=aggregate[of_column] + within)


def _has_the_shape(second: SecondStage) -> bool:
    counts = np.diff(second.matrix.indptr)
    is_negative = (second.cost < 0).any() or (second.lower < 0).any()
    if counts.max(initial=0) != 2 or second.integer.any() or is_negative:
        return False
    one_sided = np.isinf(second.row_lower) != np.isinf(second.row_upper)
    return bool(one_sided.all() and (np.add.reduceat(_is_head(second), second.matrix.indptr[:-1]) == 1).all())


def _is_head(second: SecondStage) -> Flags:
    """For each entry, whether its row pushes its variable up."""
    return (second.matrix.data > 0) == np.repeat(np.isfinite(second.row_lower), np.diff(second.matrix.indptr))


class _Network:
    """A row with one variable is an arc of no gain from a last node, the source.

    The nodes count in `units` in which no gain is above 1, unless a cycle gains.
    """

    def __init__(self, subproblems: Subproblems) -> None:
        from treecrg.subproblems.recourse.paths_kernel import Arcs

        second = self._second = subproblems.second
        matrix, is_head = second.matrix, _is_head(second)
        (height, width), paired = matrix.shape, np.diff(matrix.indptr) == 2
        pivots, heads = matrix.data[is_head], matrix.indices[is_head].astype(int)
        tails, gains = np.full(height, width), np.zeros(height)
        tails[paired], gains[paired] = matrix.indices[~is_head], -matrix.data[~is_head] / pivots[paired]
        units = np.ones(width + 1)
        for _ in range(np.diff(subproblems.first_columns).max()):  # Bellman-Ford, for the greatest gains.
            needed = gains * units[tails]
            if not (short := needed > units[heads] * (1 + ROUNDING)).any():
                break
            np.maximum.at(units, heads[short], needed[short])
        self.units, self._cycle_gains = units[:-1], bool(short.any())
        pivots, gains = pivots * units[heads], np.minimum(needed / units[heads], 1.0)
        rows = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[rows], np.arange(width + 2))
        self.arcs = Arcs(starts, tails[rows], heads[rows], gains[rows])
        sides = np.where(np.isfinite(second.row_lower), second.row_lower, second.row_upper)
        off, on = second.lower / self.units
        self.constants = np.r_[(sides / pivots)[rows], off, 1.0]
        """Each arc's offset, and then each node's lower bound, where the first stage is zero."""
        moved = np.flatnonzero(second.indicator != NO_INDICATOR)
        rises = (on - off)[moved], (moved, second.indicator[moved])
        by_bounds = sparse.csr_array(rises, (width + 1, second.links.shape[1]))
        by_rows = sparse.diags_array(-1 / pivots[rows]) @ second.links[rows]
        self.rates = sparse.vstack([by_rows, by_bounds], format="csr")
        self.rates.eliminate_zeros()

    def is_always_feasible(self, first: Program) -> bool:
        """Whether no cycle raises itself, and no variable passes its upper bound, at any first stage."""
        rates, gains = self.rates.copy(), self.arcs.gains
        rates.data *= np.where(rates.data > 0, first.upper[rates.indices], first.lower[rates.indices])
        highest = self.constants + rates.sum(axis=1)
        rises = (highest > ROUNDING * np.abs(self.constants))[: len(gains)]
        if self._cycle_gains or rises[gains > 0].any() or np.isinf(highest).any():
            return False
        return bool((self.least(highest)[0] <= self._second.upper.min(axis=0) * (1 + ZERO)).all())

    def least(self, constants: Floats) -> tuple[Floats, Indices, int]:
        """The variables' values, the arcs that hold them up, and the steps taken."""
        from treecrg.subproblems.recourse.paths_kernel import raise_values

        offsets, values = np.split(constants, [len(self.arcs.gains)])
        holders = np.empty(len(values), int)
        steps = raise_values(self.arcs, offsets, values, holders)
        return values[:-1] * self.units, holders, steps


class PathBatch(Batch):
    def __init__(self, subproblems: Subproblems, backend: Backend, budget: Budget) -> None:
        super().__init__(subproblems, backend, budget)
        self._network = _Network(subproblems)
        rates = self._network.rates
        self._rates = rates.indptr.astype(int), rates.indices.astype(int), rates.data

    def relax(self, point: Floats, kept: Primal, compiled: bool) -> tuple[Relaxed, float]:
        """A path's gains are the duals of its rows."""
        from treecrg.subproblems.recourse.paths_kernel import trace

        own, network, cost = self._subproblems, self._network, self._subproblems.second.cost
        values, holders, steps = network.least(network.constants + network.rates @ point)
        costed, slopes = np.flatnonzero(cost), np.zeros((own.aggregates, len(point)))
        weights = (cost * network.units)[costed]
        trace(network.arcs, holders, costed, weights, own.column_aggregate[costed], *self._rates, slopes)
        least, primal = cost * values * (1 - ROUNDING), values[:0] if kept is Primal.NONE else values
        bounds, costs = (np.bincount(of, least).astype(float) for of in (own.of_column, own.column_aggregate))
        work = (steps + 20 * slopes.size) * KERNEL_UNIT
        return Relaxed(bounds, costs, slopes, np.zeros(own.aggregates), primal), work
