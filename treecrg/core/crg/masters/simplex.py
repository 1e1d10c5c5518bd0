"""The restricted master as a linear program (section 3 of the paper), with a phase one."""

import math

import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, LpSolution, Outcome
from treecrg.core.crg.masters.protocol import Duals, Prices
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.workspace import Workspace
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime.endings import Stopped


def master_matrix(space: Workspace, blocks: Indices, places: Indices) -> sparse.csc_array:
    """The master's columns for some pool entries: one convexity row for each block, then the coupling."""
    coupling, count = space.coupling, len(blocks)
    rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for block in np.unique(blocks):
        chosen = np.flatnonzero(blocks == block)
        features = coupling.terms[block].evaluate(space.pools[block].columns[places[chosen]])
        column, term = np.nonzero(features)
        rows.append(coupling.starts[block] + term)
        columns.append(chosen[column])
        values.append(features[column, term])
    shape = (coupling.starts[-1], count)
    terms = sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), shape)
    convexity = sparse.csr_array((np.ones(count), (blocks, np.arange(count))), (len(space.blocks), count))
    return sparse.vstack([convexity, coupling.matrix @ terms], format="csc")


def master_costs(space: Workspace, blocks: Indices, places: Indices) -> Floats:
    starts = np.cumsum([0, *map(len, space.pools)])
    return np.concatenate([pool.costs for pool in space.pools])[starts[blocks] + places]


def master_program(space: Workspace, blocks: Indices, places: Indices) -> Program:
    """With binary weights."""
    sides = np.concatenate([np.ones(len(space.blocks)), space.coupling.limits])
    one_sided = np.concatenate([np.zeros(len(space.blocks), dtype=bool), space.coupling.is_inequality])
    costs, matrix = master_costs(space, blocks, places), master_matrix(space, blocks, places).tocsr()
    return Program.of_binaries(costs, matrix, np.where(one_sided, -math.inf, sides), sides)


class SimplexMaster:
    """Multipliers from the duals of the master LP. With exact pricing and separation it always converges.

    While the LP is infeasible it minimises the sum of artificial columns instead, and the blocks are priced
    without their costs: a positive bound then proves the model infeasible.
    """

    def __init__(self, space: Workspace, backend: Backend) -> None:
        self._space, self._typical_costs = space, space.typical_costs()
        self._blocks = self._places = np.zeros(0, dtype=int)
        self._is_real = np.zeros(0, dtype=bool)
        """For each column of the LP. Those that are not artificial have a block, and a place in its pool."""
        self._lp = backend.lp(master_program(space, self._blocks, self._places))
        self._num_coupling = len(space.coupling)
        self._strict = self._improved = False
        self.estimate = math.inf

    @property
    def name(self) -> str:
        return "phase one" if self._phase_one else "simplex"

    def solve(self) -> Prices:
        space = self._space
        self._add_rows()
        self._add_columns()
        self._solution = self._optimise()
        self._improved = False
        self._solved_costs = [pool.costs.copy() for pool in space.pools]
        self.estimate = math.inf if self._phase_one else self._solution.value
        multipliers = -self._solution.duals[len(space.blocks) :]
        multipliers[space.coupling.is_inequality & (multipliers < 0)] = 0.0
        self._objectives = space.coupling.objectives(multipliers, with_cost=not self._phase_one)
        starts = [
            pool.columns[np.argsort(-self.weights(block))[: TUNED.shortlist]]
            for block, pool in enumerate(space.pools)
        ]
        duals = Duals(np.zeros_like(multipliers) if self._phase_one else multipliers)
        return Prices(self._objectives, starts, duals, space.coupling.constant(multipliers, self._phase_one))

    def take(self, columns: list[Words]) -> None:
        space = self._space
        for block, found in enumerate(columns):
            unit = 1.0 if self._phase_one else min(self._typical_costs[block], space.monitor.magnitude)
            below = self._solution.duals[block] - unit * (ZERO if self._strict else TUNED.column_tolerance)
            values = self._objectives[block].values(found, space.pricers[block].cost_reader(found)())
            # A column that the pool already holds is no progress, whatever its reduced cost seems to be.
            self._improved |= space.pools[block].add(found[values < below])

    def values(self, block: int) -> Floats:
        pool = self._space.pools[block]
        return self._objectives[block].values(pool.columns, pool.costs)

    def weights(self, block: int) -> Floats:
        weights, own = np.zeros(len(self._space.pools[block])), self._blocks == block
        weights[self._places[own]] = np.maximum(self._solution.primal[self._is_real][own], 0.0)
        return weights

    def wants_proof(self, promising: bool, bounded: bool) -> bool:
        return self.wants_rows()

    def wants_incumbent(self) -> bool:
        return self.wants_rows()

    def wants_rows(self) -> bool:
        """Whether, since the LP was solved, pricing has found nothing and no provisional cost has moved."""
        pairs = zip(self._solved_costs, self._space.pools, strict=True)
        return not self._improved and all(
            np.allclose(old, pool.costs[: len(old)], rtol=ROUNDING, atol=0) for old, pool in pairs
        )

    def goes_on(self, new_rows: int) -> bool:
        if new_rows or not self.wants_rows():
            return True
        # The paper's tolerance, summed over the blocks, can leave more than the gap that was asked for.
        was_strict, self._strict = self._strict, True
        return not was_strict

    @property
    def _phase_one(self) -> bool:
        return not self._is_real.all()

    def _add_rows(self) -> None:
        first, self._num_coupling = self._num_coupling, len(self._space.coupling)
        if first < self._num_coupling:  # Never in phase one.
            matrix = master_matrix(self._space, self._blocks, self._places).tocsr()
            zeros = np.zeros(self._num_coupling - first)
            self._lp.add_rows(matrix[len(self._space.blocks) + first :], zeros, zeros)

    def _add_columns(self) -> None:
        pools = self._space.pools
        present = np.bincount(self._blocks, minlength=len(pools))
        new = [np.arange(count, len(pool)) for count, pool in zip(present, pools, strict=True)]
        blocks, places = np.repeat(np.arange(len(pools)), list(map(len, new))), np.concatenate(new)
        if len(blocks):
            self._append(master_matrix(self._space, blocks, places), real=True)
            self._blocks, self._places = np.append(self._blocks, blocks), np.append(self._places, places)

    def _append(self, matrix: sparse.csc_array, real: bool) -> None:
        count = matrix.shape[1]
        self._lp.add_columns(matrix, np.zeros(count), np.zeros(count), np.full(count, math.inf))
        self._is_real = np.append(self._is_real, np.full(count, real))

    def _optimise(self) -> LpSolution:
        if self._phase_one:
            solution = self._run()
            if solution.outcome is Outcome.OPTIMAL and solution.value > ZERO:
                return solution
            self._lp.delete_columns(np.flatnonzero(~self._is_real))
            self._is_real = self._is_real[self._is_real]
        solution = self._run()
        if solution.outcome is Outcome.INFEASIBLE:
            identity = sparse.eye_array(len(self._space.blocks) + self._num_coupling, format="csc")
            self._append(sparse.hstack([identity, -identity], format="csc"), real=False)
            solution = self._run()
        if solution.outcome is not Outcome.OPTIMAL:
            raise SolverError(f"the backend found the master LP {solution.outcome.value}, which it cannot be")
        return solution

    def _run(self) -> LpSolution:
        costs = np.zeros(len(self._is_real))
        costs[self._is_real] = master_costs(self._space, self._blocks, self._places)
        # A dead column comes back when the pool finds a feasible one of the same signature.
        dead = np.isinf(costs)
        self._lp.set_column_bounds(np.arange(len(dead)), np.zeros(len(dead)), np.where(dead, 0.0, math.inf))
        self._lp.set_cost(1.0 - self._is_real if self._phase_one else np.where(dead, 0.0, costs))
        solution = self._lp.solve(self._space.budget.limits())
        if solution.outcome is Outcome.LIMIT:
            raise Stopped
        return solution
