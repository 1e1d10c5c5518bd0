"""Random linear programs on trees, and a check of their duals that uses none of the solver's code."""

import numpy as np
from scipy import optimize, sparse

import treecrg
from treecrg import Block, Scenario


def random_tree(seed, stages=None, integers=False):
    """Small whole numbers make it degenerate. The seed also decides its depth, its sense and its traits.

    With `complete` false, a plan can leave a later node without a solution. With `equal`, the nodes of a
    stage share their children. With `lag`, rows read the stage before the last too.
    """
    rng = np.random.default_rng(seed)
    stages, sign = stages or 2 + seed % 3, 1 if seed % 2 else -1
    complete, equal, lag, whole = rng.random(4) < 0.5
    width, height = 4, 3
    x = [
        [
            (treecrg.integer if integers and k == 0 else treecrg.continuous)(
                f"x{stage}_{k}", lower=-(k == 1), upper=(6, 9, np.inf, np.inf)[k]
            )
            for k in range(width)
        ]
        for stage in range(stages)
    ]
    known = rng.integers(0, 3, (stages, width))

    def numbers(low, high, count):
        return rng.integers(low, high, count) + (0 if whole else rng.random(count).round(2))

    def block(stage, name):
        rows, cost = (
            {},
            treecrg.total(float(c) * v for c, v in zip(numbers(0, 4, width), x[stage], strict=True)),
        )
        seen = range(max(stage - 1 - lag, 0), stage + 1)
        for row in range(height):
            entries = {at: numbers(-2, 3, width) * (rng.random(width) < 0.6) for at in seen}
            terms = (float(a) * v for at in seen for a, v in zip(entries[at], x[at], strict=True) if a)
            left = treecrg.total(terms) + x[stage][row]
            side = float(sum(entries[at] @ known[at] for at in seen) + known[stage, row])
            if complete:
                short = treecrg.continuous(f"short{stage}_{row}")
                left, cost, side = left + short, cost + 9 * short, side + float(rng.integers(3))
            spare = float(rng.integers(2))
            rows[f"r{row}"] = (left >= side - spare, -left <= spare - side, left == side)[row]
        rows["cap"] = x[stage][3] <= 5
        return Block(name, rows, sign * (cost - float(rng.integers(5)) * x[stage][3] + stage))

    def children(stage):
        if stage == stages:
            return []
        shares, shared = rng.integers(1, 4, 2 + (stages < 4)), children(stage + 1) if equal else None
        return [
            Scenario(block(stage, f"n{stage}{k}"), share / shares.sum(), shared or children(stage + 1))
            for k, share in enumerate(shares)
        ]

    return Scenario(block(0, "root"), children=children(1)).to_problem(sense="min" if sign > 0 else "max")


def optimum(model, lower=None, upper=None):
    """Of the linear relaxation, within these bounds."""
    program = model.program
    found = optimize.milp(
        program.cost,
        constraints=optimize.LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        bounds=optimize.Bounds(
            program.lower if lower is None else lower, program.upper if upper is None else upper
        ),
    )
    assert found.status == 0
    return model.in_own_sense(found.fun)


def assert_optimal_duals(model, result, held=False):
    """They are feasible, and their objective is the result's. `held` variables keep their values."""
    program, values = model.program, np.array([result.solution[name] for name in model.variables])
    assert list(result.duals) == list(model.rows)
    duals = model.sign * np.array(list(result.duals.values()))
    lower, upper = (np.where(program.integer | held, values, end) for end in (program.lower, program.upper))
    reduced = program.cost - duals @ program.matrix
    sizes = np.abs(program.cost) + np.abs(duals) @ abs(sparse.csr_array(program.matrix))
    ends = np.where(reduced > 0, lower, upper)
    sides = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0))
    assert np.isfinite(sides).all()
    assert (np.abs(reduced) <= 1e-7 * sizes)[np.isinf(ends)].all()
    value = model.in_own_sense(reduced @ np.where(np.isinf(ends), values, ends) + duals @ sides)
    assert abs(value - result.objective) <= 1e-8 * (sizes @ np.abs(values) + abs(value)) + 1e-300
