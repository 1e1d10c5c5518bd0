"""The master of the `fast` preset: a smoothed, proximal dual in place of the simplex method.

Each round takes Newton steps towards the multipliers `m` that maximise

    sum over blocks of -T log sum over its pool of exp(-value(m) / T)
        - |m - last m|^2 / (2 * typical cost) - l1_weight * |m on products|_1

That is entropy smoothing (Nesterov 2005) within a proximal point method (Rockafellar 1976). The simplex
method's duals jump about; these move steadily, and their softmax weights show which rows are violated long
before column generation converges. It is a heuristic, and gives up when it stalls.
"""

import math

import numpy as np

from treecrg.core.crg.masters.protocol import Duals, Prices
from treecrg.core.crg.parameters import TUNED, charge
from treecrg.core.crg.start import fill_pools
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics import newton
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.subproblems.pricing.parameters import TUNED as PRICING


class SmoothedMaster:
    """If `sparing`, the L1 penalty gives up some bound for smaller multipliers, which speed up kernels."""

    name = "smoothed"

    def __init__(self, space: Workspace, sparing: bool) -> None:
        self._space, self._scales = space, space.typical_costs()
        self._edge_scales = np.append(self._scales[space.coupling.ends].min(axis=1), self._scales.mean())
        self._temperature = space.first_duals.temperature or TUNED.temperature
        self._multipliers = space.first_duals.multipliers
        self._estimates: list[float] = []
        self._round = self._last_proof = self._last_progress = 0
        self._best_gap, self.estimate = math.inf, -math.inf
        self._l1_weight = TUNED.l1_weight * sparing

    def solve(self) -> Prices:
        space = self._space
        self._trim()
        stiffness, centre = self._proximal_term()
        dual, steps = self._dual(stiffness), PRICING.newton_steps if self._round else 0
        self._multipliers, sums = newton.ascend(dual, self._multipliers, centre, steps)
        charge(len(space.blocks), len(dual.terms))
        self._sums = np.split(sums, dual.blocks[1:-1])
        self._objectives = space.coupling.objectives(self._multipliers)
        self._round += 1
        starts = []
        for block, pool in enumerate(space.pools):
            ranks = space.rng.integers(min(len(pool), TUNED.pool_size // 2), size=TUNED.shortlist)
            ranks[0] = 0
            starts.append(pool.columns[np.argsort(self.values(block))[ranks]])
        duals = Duals(self._multipliers.copy(), self._temperature, self._age)
        return Prices(self._objectives, starts, duals, space.coupling.constant(self._multipliers))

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
        interval = TUNED.heuristic_interval if promising else math.inf if bounded else TUNED.patience
        allowed = TUNED.share * (2 if promising else 1 / 2) * self._space.round_work
        if wanted := self._round - self._last_proof >= interval and self._space.proof_work <= allowed:
            self._last_proof = self._round
        return wanted

    def wants_incumbent(self) -> bool:
        is_first = self._round == 1 and not self._space.monitor.has_solution
        return is_first or self._round % TUNED.heuristic_interval == 0

    def wants_rows(self) -> bool:
        """Once two rounds have gained less than half of the gap on the two before."""
        self._estimates.append(self.estimate)
        before, latest = self._estimates[:-2][-2:], self._estimates[-2:]
        return len(before) == 2 and not sum(latest) - sum(before) > self._gap()

    def goes_on(self, new_rows: int) -> bool:
        del self._estimates[:-2]
        self._drop_idle_rows(new_rows)
        gap, patience = self._gap(), TUNED.patience
        if self._smoothing_error() > gap / 2 or not new_rows:
            coldest = TUNED.temperature * TUNED.cooling ** (patience / 2)
            self._temperature = max(TUNED.cooling * self._temperature, coldest)
        if gap < (1 - 1 / patience) * self._best_gap and self._space.monitor.has_solution:
            self._best_gap, self._last_progress = gap, self._round
        if not new_rows:
            self._l1_weight *= TUNED.cooling
        return self._round - self._last_progress < patience + (self._last_progress if new_rows else 0)

    @property
    def _age(self) -> int:
        """In rounds, those before a checkpoint included."""
        return self._space.first_duals.rounds + self._round

    def _gap(self) -> float:
        if self._space.monitor.has_solution:
            return max(self._space.incumbent - self.estimate, 0.0)
        return float(self._scales.sum())

    def _smoothing_error(self) -> float:
        """`T * entropy`, by which the weights' mean value lies above the smoothed minimum."""
        entropies = [-w[w > 0] @ np.log(w[w > 0]) for w in map(self.weights, self._space.blocks)]
        return self._temperature * float(self._scales @ entropies)

    def _drop_idle_rows(self, new_rows: int) -> None:
        coupling, old = self._space.coupling, len(self._multipliers)
        kept = np.ones(old + new_rows, dtype=bool)
        kept[:old] = np.abs(self._multipliers) > self._idle_levels()[:old]
        kept[: coupling.num_linear] = True
        coupling.keep(kept[coupling.num_linear :])
        self._multipliers = np.concatenate([self._multipliers, np.zeros(new_rows)])[kept]

    def _idle_levels(self) -> Floats:
        return TUNED.idle * self._temperature * self._edge_scales[self._space.coupling.row_edges]

    def _trim(self) -> None:
        space = self._space
        for block, pool in enumerate(space.pools):
            if self._round and len(pool) > 2 * TUNED.pool_size:
                pool.keep(np.argsort(self.values(block))[: TUNED.pool_size])
                if space.best_columns:
                    pool.add(space.best_columns[block][None])
            if np.isinf(pool.costs).any():
                pool.keep(np.flatnonzero(np.isfinite(pool.costs)))
        if not all(map(len, space.pools)):
            fill_pools(space)

    def _proximal_term(self) -> tuple[Floats, Floats]:
        """Its stiffness and its centre, which take in the L1 penalty. That falls as the rounds go on.

        As in iteratively reweighted least squares, `|m| <= m^2 / 2a + a / 2`, with `a` near the last `|m|`.
        """
        coupling = self._space.coupling
        stiffness = 1 / self._edge_scales[coupling.row_edges]
        weight = self._l1_weight / (1 + self._age / TUNED.patience)
        shrinking = weight / (np.abs(self._multipliers) + self._idle_levels())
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
