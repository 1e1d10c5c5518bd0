"""The master's LP on some rows of the pool: by the kernel where it has a proof, else by the backend."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from treecrg.backends.metered import lp_work
from treecrg.backends.protocol import Backend, Lp, Outcome, Status
from treecrg.core.benders.master.cut_pool import CutPool
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.simplex_states import AT_LOWER, AT_UPPER, BASIC, States, Verdict
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.lp import finished, proof_of


@attrs.frozen(eq=False)
class Solved:
    """The bound is `inf` with no solution, and `-inf` with no limit. Rows follow the columns."""

    bound: float
    values: Floats
    reduced: Floats
    states: States


class MasterLp:
    def __init__(self, compiled: Callable[[], bool], backend: Backend, budget: Budget, cost: Floats) -> None:
        self._cost, self._compiled, self._backend, self._budget = cost, compiled, backend, budget
        self._lp: Lp | None = None
        self._held = np.zeros(0, int)
        """The names of the rows in the backend's LP."""

    def solve(
        self, pool: CutPool, chosen: Indices, lower: Floats, upper: Floats, states: States, cutoff: float
    ) -> Solved:
        """It may stop at any bound that reaches the cutoff."""
        self._budget.check()
        if self._compiled():
            from treecrg.subproblems.recourse.kernel import solve_rows

            states, values, reduced = states.copy(), np.empty(len(states)), np.empty(len(states))
            rows = pool.matrix.indptr.view(np.uint32), pool.matrix.indices.view(np.uint32), pool.matrix.data
            ends = np.concatenate([lower, pool.lower[chosen]]), np.concatenate([upper, pool.upper[chosen]])
            verdict, bound, steps = solve_rows(
                *rows, chosen, self._cost, *ends, states, values, reduced, cutoff
            )
            work.charge_kernel(steps)
            if verdict not in (Verdict.FEASIBLE, Verdict.DOUBTFUL):
                return Solved(math.inf if verdict is Verdict.INFEASIBLE else bound, values, reduced, states)
        return self._by_backend(pool, chosen, lower, upper)

    def _by_backend(self, pool: CutPool, chosen: Indices, lower: Floats, upper: Floats) -> Solved:
        """The backend's LP is changed as little as may be, so that it keeps its basis."""
        names, width = pool.names[chosen], len(lower)
        stays = np.isin(self._held, names)
        self._held = np.r_[self._held[stays], names[~np.isin(names, self._held)]]
        rows, new = pool.find(self._held)[0], slice(stays.sum(), None)
        program = Program(
            cost=self._cost,
            lower=lower,
            upper=upper,
            integer=np.zeros(width, dtype=bool),
            matrix=pool.matrix[rows],
            row_lower=pool.lower[rows],
            row_upper=pool.upper[rows],
        )
        if lp := self._lp:
            lp.delete_rows(np.flatnonzero(~stays))
            lp.add_rows(program.matrix[new], program.row_lower[new], program.row_upper[new])
            lp.set_column_bounds(np.arange(width), lower, upper)
        self._lp = lp = lp or self._backend.lp(program)
        work.charge(lp_work(program.matrix.nnz))
        solution, states = finished(lp, self._budget), np.full(width + len(rows), BASIC, np.int8)
        if solution.outcome is not Outcome.OPTIMAL:
            return Solved(solution.bound, np.zeros(len(states)), np.zeros(len(states)), states)
        order = np.arange(len(states))
        order[width + np.argsort(names)] = width + np.argsort(self._held)
        proof, basis = proof_of(program, solution), lp.basis()
        statuses = np.r_[basis.columns, basis.rows] if basis else np.full(len(states), Status.LOWER)
        states[statuses != Status.BASIC], states[statuses == Status.UPPER] = AT_LOWER, AT_UPPER
        values = np.r_[solution.primal, program.matrix @ solution.primal]
        return Solved(solution.bound, values[order], proof.reduced if proof else 0 * values, states[order])
