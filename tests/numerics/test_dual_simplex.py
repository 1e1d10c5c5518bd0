"""The dual simplex method against the backend, from cold and from its last basis."""

import attrs
import numpy as np
import pytest
from scipy import sparse

from treecrg.backends import load
from treecrg.backends.protocol import Outcome
from treecrg.model.program import Program
from treecrg.numerics.safe_bounds import dual_bound, proves_infeasible
from treecrg.numerics.simplex_states import Verdict
from treecrg.subproblems.recourse.kernel import solve_rows

OPTIMAL, INFEASIBLE, CUT_OFF, FEASIBLE, DOUBTFUL = Verdict


def random_lp(rng):
    """Whole numbers make it degenerate."""
    height, width = rng.integers(1, 40, 2)
    matrix = sparse.csr_array(
        rng.integers(-3, 4, (height, width)) * (rng.random((height, width)) < 0.3) * 1.0
    )
    activity = matrix @ rng.integers(0, 3, width)
    return Program(
        cost=rng.integers(-2, 6, width) * 1.0,
        lower=rng.choice([0, -1, -np.inf], width, p=[0.8, 0.15, 0.05]),
        upper=rng.choice([2, 5, np.inf], width),
        integer=np.zeros(width, bool),
        matrix=matrix,
        row_lower=activity - rng.choice([0, 1, np.inf], height),
        row_upper=activity + rng.choice([0, 2, np.inf], height),
    )


def run(program, state, cutoff=np.inf):
    matrix, (value, reduced) = program.matrix, np.zeros((2, len(state)))
    rows = (
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data,
        np.arange(program.num_rows),
    )
    lower, upper = np.r_[program.lower, program.row_lower], np.r_[program.upper, program.row_upper]
    status, bound, _ = solve_rows(*rows, program.cost, lower, upper, state, value, reduced, cutoff)
    return status, bound, value[: program.num_columns], reduced[program.num_columns :]


def test_it_agrees_with_the_backend_and_is_seldom_in_doubt():
    rng, met = np.random.default_rng(0), []
    for _ in range(150):
        program = random_lp(rng)
        state = rng.integers(-1, 2, program.num_columns + program.num_rows).astype(np.int8)
        for _ in range(4):
            expected, (status, bound, values, _) = load("highs").lp(program).solve(), run(program, state)
            met.append(None if expected.outcome is Outcome.UNBOUNDED else status)
            if status == OPTIMAL:
                assert bound == pytest.approx(expected.value, abs=1e-7) == program.cost @ values
                assert program.is_feasible(values)
                early, bound, *_ = run(program, np.zeros_like(state), expected.value - 1)
                assert early in (FEASIBLE, DOUBTFUL) or (
                    early in (CUT_OFF, OPTIMAL) and -1 <= bound - expected.value <= 1e-7
                )
            assert status != INFEASIBLE or expected.outcome is Outcome.INFEASIBLE
            program = attrs.evolve(program, upper=np.where(rng.random(len(values)) < 0.2, 1.0, program.upper))
    assert (
        min(met.count(OPTIMAL), met.count(INFEASIBLE)) > 100
        and met.count(DOUBTFUL) + met.count(FEASIBLE) < 20
    )


def test_in_wild_units_every_verdict_passes_the_shared_check():
    """Its tolerances are absolute, so its pivots go wrong here."""
    rng, met = np.random.default_rng(1), []
    for _ in range(300):
        given = random_lp(rng)
        given = attrs.evolve(given, upper=np.where(rng.random(given.num_columns) < 0.1, 0.5, given.upper))
        units, matrix = 10 ** rng.uniform(-1, 11, given.num_columns), given.matrix.copy()
        units[rng.random(len(units)) < 0.8] = 1.0
        matrix.data /= units[matrix.indices]
        program = attrs.evolve(
            given,
            cost=given.cost / units,
            lower=given.lower * units,
            upper=given.upper * units,
            matrix=matrix,
        )
        status, bound, _, duals = run(program, np.zeros(given.num_columns + given.num_rows, np.int8))
        expected = load("highs").lp(given).solve()
        met.append(status)
        if status == OPTIMAL:
            assert bound <= expected.value + 1e-9
            assert bound == pytest.approx(dual_bound(program, duals).bound, rel=1e-10, abs=1e-10)
        if status == INFEASIBLE:
            assert expected.outcome is Outcome.INFEASIBLE and proves_infeasible(program, duals)
    assert min(map(met.count, (OPTIMAL, INFEASIBLE, DOUBTFUL))) > 10
