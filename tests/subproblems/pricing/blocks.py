"""Random blocks and pricing objectives, with answers from brute force or from SciPy's MIP solver."""

import functools
import math

import attrs
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.backends.programs import program
from tests.instances import all_points
from treecrg.encodings import Vertex
from treecrg.encodings.protocol import Product
from treecrg.model.program import Program
from treecrg.numerics.bits import mask_of, word_count
from treecrg.subproblems.pricing.protocol import Objective, Terms


def _sparse_row(rng, size, length, entries):
    row = np.zeros(size)
    row[rng.choice(size, length, replace=False)] = rng.choice(entries, length)
    return row


def _binaries(cost, rows):
    return program(cost, rows, upper=1, integer=True)


def packing(rng, size):
    """Cliques, written at any scale. Some weights are negative, and one vertex is fixed at 0."""
    scales = rng.choice([1, 0.5, 3], size if size < 50 else size // 2)
    lengths = (2, 4) if size < 50 else (30, 50)
    rows = [(-math.inf, _sparse_row(rng, size, rng.integers(*lengths), [scale]), scale) for scale in scales]
    block = _binaries(rng.uniform(-5, 1, size), rows)
    block.upper[rng.integers(size)] = 0
    return block


def covering(rng, size):
    """Some costs are negative, and one variable is fixed at 1."""
    rows = [(1, _sparse_row(rng, size, rng.integers(2, 5), [1]), math.inf) for _ in range(size // 2 + 5)]
    block = _binaries(rng.uniform(-1, 5, size), rows)
    block.lower[rng.integers(size)] = 1
    return block


def knapsacks(rng, size):
    rows = [(-math.inf, _sparse_row(rng, size, 8, [1, 2, 2.5, 3]), 6) for _ in range(size // 5)]
    return _binaries(rng.uniform(-5, 1, size), rows)


def with_side_rows(family):
    """A knapsack, a precedence and an equation beside the family's rows."""

    def draw(rng, size):
        block, inf, unit = family(rng, size), math.inf, np.eye(size)
        weights, some = rng.uniform(0.5, 3, size), unit[1::2].sum(axis=0)
        share, count = (0.3, 2) if family is packing else (0.6, 4)
        rows = [(-inf, weights, share * weights.sum()), (0, unit[2] - unit[0], inf), (count, some, count)]
        main = zip(block.row_lower, block.matrix.toarray(), block.row_upper, strict=True)
        return program(block.cost, [*main, *rows], lower=block.lower, upper=block.upper, integer=True)

    return draw


def linearised(rng, size):
    """The last ten variables are products, differences, majorities or clauses of the others."""
    count, unit, inf = size - 10, np.eye(size), math.inf
    rows = [(-inf, unit[:count].sum(axis=0), count - 2)]
    for own in unit[count:]:
        x, y, z = unit[rng.choice(count, 3, replace=False)]
        rows += [
            [(-inf, own - x, 0), (-inf, own - y, 0), (-1, own - x - y, inf)],
            [(0, own - x + y, inf), (0, own + x - y, inf)],
            [(-inf, 2 * own - x - y - z, 0.5)],
            [(0, own + x - y + z, inf)],
            [(1, own + x + y, inf)],
        ][rng.integers(5)]
    integer = (np.arange(size) < count) | (rng.random(size) < 0.5)
    return program(rng.uniform(-5, 5, size), rows, upper=1, integer=integer)


def signed(rng, size):
    """An equation and inequalities, with entries of both signs, which a random point satisfies."""
    point, rows = rng.integers(2, size=size), []
    for index in range(size // 2):
        row = _sparse_row(rng, size, rng.integers(3, 8), [-2, -1, 1, 3])
        rows.append((row @ point if index == 0 else -math.inf, row, row @ point + index % 3))
    return _binaries(rng.uniform(-5, 5, size), rows)


def mixed(rng, size):
    """The last five variables are not binary. Some boundaries leave them no solution."""
    block = signed(rng, size)
    block.lower[-5:], block.upper[-5:], block.integer[-2:] = -1, 2, False
    return block


def modes(rng, size):
    """Each five binaries choose a mode, of the few allowed. The last four variables make up any shortfall."""
    count = size - 4
    rows = [(1, (np.arange(size) // 5 == group).astype(float), 1) for group in range(count // 5)]
    rows += [(count / 3, [*rng.integers(3, size=count), *unit], math.inf) for unit in 1.5 * np.eye(4)]
    upper = np.where(np.arange(size) < count, 1, math.inf)
    upper[:count] *= (np.arange(count) % 5 == 2) | (rng.random(count) < 0.25)
    return program(rng.uniform(0.5, 3, size), rows, upper=upper, integer=np.arange(size) < size - 2)


@attrs.frozen(eq=False, slots=False)
class Case:
    """A block, with multipliers on its shared variables and on products of them."""

    program: Program
    shared: np.ndarray
    singles: np.ndarray
    products: dict[Product, float]

    @classmethod
    @functools.cache
    def draw(cls, family, seed, size, width):
        rng = np.random.default_rng(seed)
        block = family(rng, size)
        sharable = block.binary[: size - 10 * (family is linearised)]
        shared = np.sort(rng.choice(np.flatnonzero(sharable), width, replace=False))
        products = {}
        for length in [*rng.integers(2, 5, 10), width]:
            places = np.sort(rng.choice(width, length, replace=False))
            ones = rng.random(length) < rng.choice([0, 0.5, 1])
            products[Product(tuple(places[ones].tolist()), tuple(places[~ones].tolist()))] = rng.normal(0, 4)
        return cls(block, shared, rng.normal(0, 2, width), products)

    def objective(self, keys, with_cost=True):
        boundary, bits = np.searchsorted(keys, self.shared), len(keys)
        ones, zeros = (
            np.array([mask_of(boundary[list(getattr(key, side))], bits) for key in self.products], np.uint64)
            for side in ("ones", "zeros")
        )
        terms = Terms(
            bits=bits,
            singles=boundary,
            ones=ones.reshape(-1, word_count(bits)),
            zeros=zeros.reshape(-1, word_count(bits)),
            others=[],
            encoding=Vertex(),
        )
        return Objective(terms, np.array([*self.singles, *self.products.values()]), with_cost)

    def multiplied(self, signature):
        """What the multipliers add to the cost of a signature."""
        return self.singles @ signature + sum(
            coefficient
            for key, coefficient in self.products.items()
            if all(signature[i] for i in key.ones) and not any(signature[i] for i in key.zeros)
        )

    @functools.cached_property
    def costs(self):
        """The least cost of each feasible signature of a narrow boundary."""
        block, least = self.program, {}
        if block.binary.all():
            points = all_points(block.num_columns)
            activity = block.matrix @ points.T
            feasible = ((block.row_lower <= activity.T) & (block.row_upper >= activity.T)).all(axis=1)
            points = points[feasible & ((points >= block.lower) & (points <= block.upper)).all(axis=1)]
            for point in points[np.argsort(points @ block.cost)]:
                least.setdefault(tuple(point[self.shared].tolist()), point @ block.cost)
            return least
        for signature in all_points(len(self.shared)):
            fixing = LinearConstraint(np.eye(block.num_columns)[self.shared], signature, signature)
            if (found := _solve(block, block.cost, [fixing])).success:
                least[tuple(signature.tolist())] = found.fun
        return least

    def values(self, with_cost=True):
        """The pricing objective of each feasible signature of a narrow boundary."""
        return {key: cost * with_cost + self.multiplied(key) for key, cost in self.costs.items()}

    @functools.cached_property
    def best_two(self):
        """The signatures of least pricing objective, with that objective, for a boundary of any width."""
        block, count = self.program, len(self.products)
        unit = np.eye(block.num_columns + count)
        boundary, rows = unit[self.shared], []
        for product, key in zip(unit[-count:], self.products, strict=True):
            literals = boundary[list(key.ones)].sum(axis=0) - boundary[list(key.zeros)].sum(axis=0)
            rows.append(LinearConstraint(literals - product, ub=len(key.ones) - 1))
            rows.append(LinearConstraint(literals - key.degree * product, lb=-len(key.zeros)))
        cost = np.array([*block.cost, *self.products.values()]) + self.singles @ boundary
        best = {}
        for _ in range(2):
            found = _solve(block, cost, rows)
            signature = found.x[self.shared] > 0.5
            best[tuple(signature.tolist())] = found.fun
            rows.append(LinearConstraint((2 * signature - 1) @ boundary, ub=signature.sum() - 1))
        return best


def _solve(block, cost, rows):
    """Costs beyond the block's own belong to further binaries."""
    extra = (0, len(cost) - block.num_columns)
    own = LinearConstraint(np.pad(block.matrix.toarray(), [(0, 0), extra]), block.row_lower, block.row_upper)
    return milp(
        cost,
        constraints=[own, *rows],
        integrality=np.pad(block.integer, extra, constant_values=True),
        bounds=Bounds(np.pad(block.lower, extra), np.pad(block.upper, extra, constant_values=1)),
        options={"mip_rel_gap": 0, "presolve": False},
    )
