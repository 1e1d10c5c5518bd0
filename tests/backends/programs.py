"""Small programs for the backend tests, and their optima found without the backends."""

import itertools
from math import inf

import attrs
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from treecrg.model.program import Program


def floats(*values):
    return np.array(values, dtype=float)


def indices(*values):
    return np.array(values, dtype=int)


def program(cost, rows=(), lower=0.0, upper=inf, integer=False):
    """Each row is (lower side, coefficients, upper side)."""
    size = len(cost)
    return Program(
        cost=floats(*cost),
        lower=np.full(size, lower, dtype=float),
        upper=np.full(size, upper, dtype=float),
        integer=np.full(size, integer, dtype=bool),
        matrix=sparse.csr_array(floats(*(row[1] for row in rows)).reshape(len(rows), size)),
        row_lower=floats(*(row[0] for row in rows)),
        row_upper=floats(*(row[2] for row in rows)),
    )


def diet(scale=1.0):
    """An LP with the optimum 9 at (3, 1), and the duals 1.5 and 0.5."""
    return program([2 * scale, 3 * scale], [(4, [1, 1], inf), (6, [1, 3], inf)])


def knapsack(scale=1.0):
    """The optimum is -8 at (1, 0, 1); the LP bound is -8.875."""
    return program(floats(-3, -4, -5) * scale, [(-inf, [2, 3, 4], 6.5)], upper=1, integer=True)


def market_split(rows=5, columns=40):
    """Solutions are easy to find, and the optimum takes hours to prove. Zero bounds it from below."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, columns))
    matrix = np.hstack([weights, np.eye(rows), -np.eye(rows)])
    binary = np.arange(columns + 2 * rows) < columns
    sides = weights.sum(axis=1) // 2
    equations = list(zip(sides, matrix, sides, strict=True))
    return program(~binary, equations, upper=np.where(binary, 1, inf), integer=binary)


def dense_lp(size):
    rng = np.random.default_rng(0)
    matrix = rng.random((size, size)) * (rng.random((size, size)) < 0.2)
    return program(-1 - rng.random(size) / 10, [(-inf, row, 1) for row in matrix], upper=1)


def random_sides(rng, count, centre=0):
    """Sides of every kind: free, one-sided, ranged and equal."""
    lower = centre - rng.integers(0, 4, count).astype(float)
    upper = centre + rng.integers(0, 4, count).astype(float)
    return np.where(rng.random(count) < 0.4, -inf, lower), np.where(rng.random(count) < 0.4, inf, upper)


def random_matrix(rng, rows, columns):
    return rng.integers(-4, 5, (rows, columns)) * (rng.random((rows, columns)) < 0.7) * 1.0


def random_program(rng, integers, continuous):
    """It may be feasible, infeasible or unbounded. Each integer has at most three values."""
    size, count = integers + continuous, rng.integers(0, 5)
    lower, upper = random_sides(rng, size)
    lower[:integers] = rng.integers(-1, 1, integers)
    upper[:integers] = lower[:integers] + rng.integers(1, 3, integers)
    row_lower, row_upper = random_sides(rng, count, rng.integers(-7, 8, count) / 2)
    rows = list(zip(row_lower, random_matrix(rng, count, size), row_upper, strict=True))
    return program(rng.integers(-5, 6, size), rows, lower, upper, np.arange(size) < integers)


def lp_optimum(lp):
    """`inf` if infeasible and `-inf` if unbounded, which shows as a gain from a larger box."""
    matrix = np.vstack([lp.matrix.toarray(), -lp.matrix.toarray()])
    sides = np.concatenate([lp.row_upper, -lp.row_lower])
    finite = np.isfinite(sides)

    def within(size):
        bounds = np.column_stack([lp.lower, lp.upper]).clip(-size, size)
        return linprog(lp.cost, matrix[finite], sides[finite], bounds=bounds)

    near = within(1e5)
    if near.status == 2:
        return inf
    return -inf if np.abs(near.x).max() > 1e4 and within(2e5).fun < near.fun - 1e-3 else near.fun


def mip_optimum(mip):
    """Tries every value of the integers."""
    whole, best = mip.integer, inf
    ranges = [np.arange(low, high + 1) for low, high in zip(mip.lower[whole], mip.upper[whole], strict=True)]
    for values in itertools.product(*ranges):
        lower, upper = mip.lower.copy(), mip.upper.copy()
        lower[whole] = upper[whole] = values
        if not whole.all():
            best = min(best, lp_optimum(attrs.evolve(mip, lower=lower, upper=upper)))
        elif mip.is_feasible(lower):
            best = min(best, mip.cost @ lower)
    return best


def dual_value(lp, duals):
    """The Lagrangian bound of these duals: it equals the optimum only if they are optimal."""

    def least(prices, lower, upper):
        priced = np.abs(prices) > 1e-7
        return prices[priced] @ np.where(prices > 0, lower, upper)[priced]

    reduced = lp.cost - duals @ lp.matrix
    return least(duals, lp.row_lower, lp.row_upper) + least(reduced, lp.lower, lp.upper)


def edit_at_random(rng, model, current, *, reshape):
    """Makes one edit to a backend's model, and returns the program that it should now hold."""
    rows, columns = current.num_rows, current.num_columns
    kind = rng.integers(7 if reshape else 4)
    if kind == 0:
        cost = rng.integers(-5, 6, columns).astype(float)
        model.set_cost(cost)
        return attrs.evolve(current, cost=cost)
    if kind in (1, 2):
        prefix, count = ("", columns) if kind == 1 else ("row_", rows)
        chosen = rng.permutation(count)[:2]
        sides = random_sides(rng, len(chosen), rng.integers(-1, 2))
        if kind == 1:
            sides = [np.where(current.integer[chosen], side.clip(-1, 2), side) for side in sides]
        (model.set_column_bounds if kind == 1 else model.set_row_bounds)(chosen, *sides)
        changed = {prefix + name: getattr(current, prefix + name).copy() for name in ("lower", "upper")}
        for array, side in zip(changed.values(), sides, strict=True):
            array[chosen] = side
        return attrs.evolve(current, **changed)
    if kind == 3:
        matrix, (lower, upper) = sparse.csr_array(random_matrix(rng, 2, columns)), random_sides(rng, 2)
        model.add_rows(matrix, lower, upper)
        return attrs.evolve(
            current,
            matrix=sparse.vstack([current.matrix, matrix], format="csr"),
            row_lower=np.append(current.row_lower, lower),
            row_upper=np.append(current.row_upper, upper),
        )
    if kind == 4:
        matrix, (lower, upper) = sparse.csc_array(random_matrix(rng, rows, 2)), random_sides(rng, 2)
        cost = rng.integers(-5, 6, 2).astype(float)
        model.add_columns(matrix, cost, lower, upper)
        return attrs.evolve(
            current,
            matrix=sparse.hstack([current.matrix, matrix], format="csr"),
            cost=np.append(current.cost, cost),
            lower=np.append(current.lower, lower),
            upper=np.append(current.upper, upper),
            integer=np.zeros(columns + 2, dtype=bool),
        )
    if kind == 5:
        gone = rng.permutation(rows)[:2]
        model.delete_rows(gone)
        return current.restricted(np.delete(np.arange(rows), gone), np.arange(columns))
    gone = rng.permutation(columns)[: min(2, columns - 1)]
    model.delete_columns(gone)
    return current.restricted(np.arange(rows), np.delete(np.arange(columns), gone))
