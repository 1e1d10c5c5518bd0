"""The master of the `fast` preset: a smoothed, proximal dual in place of the simplex method.

Simplex duals of the degenerate master jump about; these move steadily, and their softmax weights show which
rows are violated long before column generation converges. It is a heuristic, and gives up when it stalls.
"""

import math

import numpy as np

from treecrg.core.crg.masters.protocol import Duals, Prices
from treecrg.core.crg.start import fill_pools
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics import newton
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.runtime import work

POOL_LIMIT, POOL_KEPT = 600, 400
# Temperatures are shares of a block's typical cost.
FIRST_TEMPERATURE, LAST_TEMPERATURE, COOLING = 0.15, 0.004, 0.8
STIFFNESS = 1.0
NEWTON_STEPS = 4
SEARCH_STARTS = 12
WINDOW = 2
"""Rows are added when this many rounds have gained less than `SLOW_GAIN` of the gap."""
SLOW_GAIN = 0.5
BLUR = 0.7
IDLE = 0.2
RENT, RENT_ROUNDS = 0.05, 40
"""The violation that a product must outweigh to keep its multiplier, and the round by which that halves."""
_ROUNDED_CORNER = 0.1
DIVE_INTERVAL, PROOF_INTERVAL = 3, 40
PROOF_EFFORT, PROMISING_EFFORT = 0.1, 0.5
_PATIENCE = 20
_BLOCK_WORK, _TERM_WORK = 3e-4, 3e-8


class SmoothedMaster:
    """If `sparing`, it gives up some of the bound for smaller multipliers, which speed up the kernels."""

    name = "smoothed"

    def __init__(self, space: Workspace, sparing: bool) -> None:
        self._space = space
        self._scales = space.typical_costs()
        ends = [(edge.parent, edge.child) for edge in space.tree.edges]
        self._edge_scales = self._scales[np.array(ends, dtype=int).reshape(-1, 2)].min(axis=1)
        self._edge_scales = np.append(self._edge_scales, self._scales.mean())  # The linking rows' edge is -1.
        self._temperature = space.first_duals.temperature or FIRST_TEMPERATURE
        self._multipliers = space.first_duals.multipliers
        self._objectives = space.coupling.objectives(self._multipliers)
        self._sums = [np.zeros(0) for _ in space.blocks]
        self._estimates: list[float] = []
        self._round = self._last_proof = self._last_progress = 0
        self._best_gap = math.inf
        self._proved_late = False
        self._rent = RENT if sparing else 0.0
        self.estimate = -math.inf

    def solve(self) -> Prices:
        space = self._space
        self._trim()
        stiffness, centre = self._proximal_term()
        dual, steps = self._dual(stiffness), NEWTON_STEPS if self._round else 0
        self._multipliers, sums = newton.ascend(dual, self._multipliers, centre, steps)
        work.charge(_BLOCK_WORK * len(space.blocks) + _TERM_WORK * len(dual.terms))
        self._sums = np.split(sums, dual.blocks[1:-1])
        self._objectives = space.coupling.objectives(self._multipliers)
        self._round += 1
        starts = []
        for block, pool in enumerate(space.pools):
            ranks = space.rng.integers(min(len(pool), 100), size=SEARCH_STARTS)
            ranks[0] = 0
            starts.append(pool.columns[np.argsort(self.values(block))[ranks]])
        return Prices(
            objectives=self._objectives,
            starts=starts,
            duals=Duals(self._multipliers.copy(), self._temperature, self._age),
            constant=space.coupling.constant(self._multipliers),
        )

    def take(self, columns: list[Words]) -> None:
        for pool, found in zip(self._space.pools, columns, strict=True):
            pool.add(found)
        self.estimate = sum(float(self.values(block).min()) for block in self._space.blocks)
        self.estimate += self._space.coupling.constant(self._multipliers)

    def values(self, block: int) -> Floats:
        pool, known = self._space.pools[block], self._sums[block]
        if len(known) < len(pool):
            sums = self._objectives[block].term_sums(pool.columns[len(known) :])
            self._sums[block] = np.concatenate([known, sums])
        return pool.costs + self._sums[block]

    def weights(self, block: int) -> Floats:
        values = self.values(block)
        if values.min() == math.inf:
            return np.zeros(len(values))
        weights = np.exp((values.min() - values) / (self._temperature * self._scales[block]))
        return weights / weights.sum()

    def wants_proof(self, promising: bool, bounded: bool) -> bool:
        if bounded and not promising:
            return False
        space, budget, waited = self._space, self._space.budget, self._round - self._last_proof
        interval, effort = (3, PROMISING_EFFORT) if promising else (PROOF_INTERVAL, PROOF_EFFORT)
        due = waited >= interval and space.proof_work <= effort * space.round_work
        # A run that is about to reach its time limit should end with a recent bound.
        late = budget.remaining < 0.25 * budget.elapsed and not self._proved_late
        wanted = due or late
        if wanted:
            self._last_proof, self._proved_late = self._round, self._proved_late or late
        return wanted

    def wants_incumbent(self) -> bool:
        return self._round % DIVE_INTERVAL == 0 or (self._round == 1 and not self._space.monitor.has_solution)

    def wants_rows(self) -> bool:
        self._estimates.append(self.estimate)
        if len(self._estimates) < 2 * WINDOW:
            return False
        gain = (sum(self._estimates[-WINDOW:]) - sum(self._estimates[-2 * WINDOW : -WINDOW])) / WINDOW
        return not gain > SLOW_GAIN * self._gap()

    def goes_on(self, new_rows: int) -> bool:
        del self._estimates[:-WINDOW]
        self._drop_idle_rows(new_rows)
        gap = self._gap()
        if self._blur() > BLUR * gap or not new_rows:
            self._temperature = max(COOLING * self._temperature, LAST_TEMPERATURE)
        if gap < 0.97 * self._best_gap and self._space.monitor.has_solution:
            self._best_gap, self._last_progress = gap, self._round
        if not new_rows:
            self._rent *= COOLING
        patience = _PATIENCE + (self._last_progress if new_rows else 0)
        return self._round - self._last_progress < patience

    @property
    def _age(self) -> int:
        """In rounds, those before a checkpoint included."""
        return self._space.first_duals.rounds + self._round

    def _gap(self) -> float:
        if self._space.monitor.has_solution:
            return max(self._space.incumbent - self.estimate, 0.0)
        return float(self._scales.sum())

    def _blur(self) -> float:
        """Temperature times entropy: how much of the gap the smoothing itself accounts for."""
        entropies = [
            -(weights @ np.log(weights + 1e-300)) for weights in map(self.weights, self._space.blocks)
        ]
        return self._temperature * float(self._scales @ entropies)

    def _drop_idle_rows(self, new_rows: int) -> None:
        coupling = self._space.coupling
        old = len(self._multipliers)
        kept = np.ones(old + new_rows, dtype=bool)
        temperatures = self._temperature * self._edge_scales[coupling.row_edges[:old]]
        kept[:old] = np.abs(self._multipliers) > IDLE * temperatures
        kept[: coupling.num_linear] = True
        coupling.keep(kept[coupling.num_linear :])
        self._multipliers = np.concatenate([self._multipliers, np.zeros(new_rows)])[kept]

    def _trim(self) -> None:
        space = self._space
        for block, pool in enumerate(space.pools):
            if len(pool) > POOL_LIMIT or np.isinf(pool.costs).any():
                values = self.values(block)
                pool.keep(np.argsort(values)[: min(POOL_KEPT, np.isfinite(values).sum())])
                if space.best_columns:
                    pool.add(space.best_columns[block][None])
        if not all(map(len, space.pools)):
            fill_pools(space)

    def _proximal_term(self) -> tuple[Floats, Floats]:
        """Its stiffness and its centre. They take in the rent, an L1 penalty, as a parabola above it."""
        coupling = self._space.coupling
        scales = self._edge_scales[coupling.row_edges]
        stiffness = STIFFNESS / scales
        rent = self._rent / (1 + self._age / RENT_ROUNDS)
        shrinking = rent / (np.abs(self._multipliers) + _ROUNDED_CORNER * self._temperature * scales)
        shrinking[: coupling.num_linear] = 0.0
        return stiffness + shrinking, self._multipliers * stiffness / (stiffness + shrinking)

    def _dual(self, stiffness: Floats) -> newton.Dual:
        pools, coupling = self._space.pools, self._space.coupling

        def active(block: int) -> tuple[Indices, np.ndarray]:
            terms, first = coupling.terms[block], int(coupling.starts[block])
            return newton.active_terms(pools[block].columns, terms.singles, terms.ones, terms.zeros, first)

        parts = self._space.each_block(active)
        return newton.Dual(
            blocks=np.cumsum([0, *map(len, pools)]),
            starts=np.cumsum(np.concatenate([[0], *(counts for counts, _ in parts)])).astype(np.uint32),
            terms=np.concatenate([terms for _, terms in parts]),
            costs=np.concatenate([pool.costs for pool in pools]),
            temperatures=self._temperature * self._scales,
            row_starts=coupling.matrix.indptr.astype(np.uint32),
            row_terms=coupling.matrix.indices.astype(np.uint32),
            row_entries=coupling.matrix.data,
            limits=coupling.limits,
            floors=np.where(coupling.is_inequality, 0.0, -math.inf),
            stiffness=stiffness,
            num_terms=int(coupling.starts[-1]),
        )
