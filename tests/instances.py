"""Small problems for the solver's tests, and answers to them that owe nothing to treecrg's methods."""

import itertools
import math
import time

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from treecrg import Block, Problem, Scenario, binary, continuous, integer, total

x, x1, x2, x3, a, b = map(binary, ["x", "x1", "x2", "x3", "a", "b"])
DIFFERENT = [a >= x1 - x2, a >= x2 - x1]
EQUAL = [b >= x1 + x2 - 1, b >= 1 - x1 - x2]


def pair(extra_rows=(), extra_cost=0):
    """One block pays if x1 and x2 differ, the other if they agree: the optimum is 1, the linear bound 0."""
    return Problem([Block("A", [*DIFFERENT, *extra_rows], a + extra_cost), Block("B", EQUAL, b)])


def endless_pair():
    """The pair, with a market split in block A. The optimum stays 1, and takes hours to find."""
    rng = np.random.default_rng(0)
    chosen, planted = [x1, *(binary(f"z{i}") for i in range(49))], rng.integers(2, size=50)
    rows, misses = [], []
    for row, weights in enumerate(rng.integers(100, size=(6, 50))):
        misses += [continuous(f"over{row}"), continuous(f"under{row}")]
        share = total(weight * variable for weight, variable in zip(weights, chosen, strict=True))
        rows.append(share - misses[-2] + misses[-1] == weights @ planted)
    return pair(rows, total(misses))


def stock(copies=1):
    """Order 4 units for 3, or buy what is short at 2 each: the optimum is 4."""
    y = integer("y", 0, 10)
    scenarios = [
        Scenario(Block(f"d{demand}_{copy}", [y + 4 * x >= demand], 2 * y), 0.5 / copies)
        for demand in (1, 5)
        for copy in range(copies)
    ]
    return Scenario(Block("order", [], 3 * x), children=scenarios).to_problem()


def random_problem(seed, kinds=("binary", "integer", "continuous"), most_blocks=5):
    """A random tree with either sense, fractional costs, a constant, and a fair chance of no solution."""
    rng = np.random.default_rng(seed)
    blocks, binaries = [], []
    cost_unit = rng.choice([1.0, 1.0, 0.25, 0.137])
    for block in range(rng.integers(2, most_blocks + 1)):
        inherited = []
        if block:
            offered = binaries[rng.integers(block)]
            inherited = [offered[i] for i in rng.permutation(len(offered))[: rng.integers(2, 5)]]
        own = [binary(f"x{block}_{i}") for i in range(rng.integers(2, 5))]
        binaries.append(inherited + own)
        makers = {
            "binary": binary,
            "integer": lambda name: integer(name, -1, 3),
            "continuous": lambda name: continuous(name, -0.5, 2.5),
        }
        variables = binaries[-1] + [
            makers[rng.choice(kinds)](f"y{block}_{i}") for i in range(rng.integers(4))
        ]
        point = {v: rng.integers(2) for v in variables}
        rows = [_random_row(rng, point) for _ in range(rng.integers(2, 6))]
        blocks.append(
            Block(f"B{block}", rows, total(cost_unit * rng.integers(-9, 10) * v for v in variables))
        )
    return Problem(blocks, sense=str(rng.choice(["min", "max"])), constant=float(rng.integers(-5, 6)))


def _random_row(rng, point):
    """A row that the point satisfies, so that blocks are feasible on their own but may clash."""
    variables = list(point)
    chosen = [variables[i] for i in rng.permutation(len(variables))[: rng.integers(2, 6)]]
    entries = rng.choice([-3, -2, -1, 1, 2, 3], len(chosen))
    left, at_point = (
        total(e * v for e, v in zip(entries, chosen, strict=True)),
        entries @ [point[v] for v in chosen],
    )
    return left == at_point if rng.random() < 0.3 else left <= at_point + rng.integers(2)


def frustrated_problem(seed):
    """Blocks that want pairs of the same binaries to agree and to differ, so the linear rows leave a gap.

    In every fourth problem two blocks ask for different parities, which only long products can refute.
    """
    rng = np.random.default_rng(seed)
    inherited, blocks = [binary(f"x{i}") for i in range(4)], []
    count = rng.integers(2, 4)
    for block in range(count):
        binaries = [*inherited, binary(f"x{block}_own")]
        rows, costs = [], [rng.integers(-1, 2) / 4 * v for v in binaries]
        for first, second in itertools.combinations(rng.permutation(5)[:4], 2):
            make = [binary, continuous][rng.integers(2)]
            penalty, other = make(f"p{block}_{first}_{second}"), binaries[second]
            difference = binaries[first] - (other if rng.random() < 0.5 else 1 - other)
            rows += [penalty >= difference, penalty >= -difference]
            costs.append(rng.integers(2, 9) * penalty)
        if seed % 4 == 3 and block < 2:
            rows.append(total(map(binary, ["x1", "x2", "x3"])) == 2 * integer(f"half{block}", 0, 1) + block)
        blocks.append(Block(f"B{block}", rows, (-1) ** seed * total(costs)))
        inherited = binaries[1:] if block else inherited
    return Problem(blocks, sense=["min", "max"][seed % 2], constant=float(rng.integers(-5, 6)))


def penalised_star(seed, width, *, big_m=10.0, penalty=100.0, unit=1.0, spread=0):
    """Flows that need their binary, and shortfalls at a penalty. No flow need be over 5.

    `unit` scales all costs, and each flow's by up to `spread` further powers of ten, up or down.
    """
    rng = np.random.default_rng(seed)
    opened = [binary(f"x{i}") for i in range(width)]
    blocks = [Block("hub", [total(opened) <= width / 2], unit * total(rng.uniform(1, 9) * v for v in opened))]
    for leaf in range(2):
        flows = [continuous(f"flow{leaf}_{i}") for i in range(width)]
        rows = [flow <= big_m * v for flow, v in zip(flows, opened, strict=True)]
        costs = [rng.uniform(0.1, 2) * 10 ** rng.uniform(-spread, spread) * flow for flow in flows]
        for demand in range(4):
            first, second = rng.choice(width, 2, replace=False)
            shortfall = continuous(f"shortfall{leaf}_{demand}")
            rows.append(flows[first] + flows[second] + shortfall >= rng.uniform(1, 5))
            costs.append(penalty * shortfall)
        blocks.append(Block(f"S{leaf}", rows, unit * total(costs)))
    return Problem(blocks)


def reference_optimum(problem):
    """By SciPy's MIP solver on the flat model, in the model's own sense; None if it has no solution."""
    program = problem.model.program
    found = milp(
        program.cost,
        constraints=as_constraint(program),
        integrality=program.integer,
        bounds=Bounds(program.lower, program.upper),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert found.status in (0, 2)
    return problem.model.in_own_sense(found.fun) if found.status == 0 else None


def all_points(width):
    return np.array(list(itertools.product([False, True], repeat=width)), dtype=bool).reshape(2**width, width)


def as_constraint(program, rows=slice(None)):
    """Older versions of `milp` take only short indices."""
    matrix = program.matrix[rows].tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return LinearConstraint(matrix, program.row_lower[rows], program.row_upper[rows])


def assert_sound(problem, result, optimum):
    """No bound ever passed the optimum, and the solution is complete, feasible and worth what is claimed."""
    model = problem.model
    slack = 2e-6 * max(1.0, abs(optimum))
    for state in (*result.history, result):
        assert state.bound is None or model.sign * (state.bound - optimum) <= slack
        assert state.objective is None or model.sign * (state.objective - optimum) >= -slack
    if result.solution is not None:
        assert list(result.solution) == list(model.variables)
        values, program = np.array(list(result.solution.values())), model.program
        activity = program.matrix @ values
        assert (activity >= program.row_lower - 1e-5).all() and (activity <= program.row_upper + 1e-5).all()
        assert (values >= program.lower).all() and (values <= program.upper).all()
        assert (values[program.integer] % 1 == 0).all()
        assert math.isclose(model.in_own_sense(program.cost @ values), result.objective, abs_tol=1e-9)


def assert_solved(problem, result, optimum):
    """The run ended at the optimum, or as infeasible if that is None."""
    if optimum is None:
        assert (result.status, result.objective, result.bound, result.solution) == (
            "infeasible",
            None,
            None,
            None,
        )
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-6, abs=1e-5)
    assert result.gap <= 1e-6
    assert_sound(problem, result, optimum)


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the wait was in vain"
        time.sleep(0.005)
