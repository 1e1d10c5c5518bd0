"""Ways to write a model again that leave its optimum known. They use none of the presolve's code."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.model import build_model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.problem import flat_problem


@attrs.frozen(eq=False)
class Written:
    """A solution `x` is the first model's `back @ x + shift`, and is worth `factor` times as much."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    constant: float
    sense: str
    row_block: np.ndarray
    column_block: np.ndarray
    partition: Partition
    back: sparse.csr_array
    shift: np.ndarray
    factor: float = 1.0

    @classmethod
    def of(cls, problem):
        model, partition = problem.model, problem.partition
        count, homes = model.program.num_columns, partition.column_block
        return cls(
            **{
                field.alias: getattr(model.program, field.alias)
                for field in attrs.fields(type(model.program))
            },
            constant=model.sign * model.constant,
            sense=model.sense,
            row_block=partition.row_block,
            column_block=np.full(count, UNASSIGNED) if homes is None else homes,
            partition=partition,
            back=sparse.eye_array(count, format="csr"),
            shift=np.zeros(count),
        )

    def problem(self):
        sign, (height, width) = 1 if self.sense == "min" else -1, self.matrix.shape
        names = ("lower", "upper", "integer", "matrix", "row_lower", "row_upper", "sense")
        model = build_model(
            variables=[f"x{column}" for column in range(width)],
            rows=[f"r{row}" for row in range(height)],
            cost=sign * self.cost,
            constant=sign * self.constant,
            **{name: getattr(self, name) for name in names},
        )
        blocks = Partition(
            names=self.partition.names,
            row_block=self.row_block,
            column_block=self.column_block,
            parents=self.partition.parents,
            source="blocks",
        )
        return flat_problem(model, blocks)

    def with_columns(self, picked, factors=1.0, shift=0.0):
        """New variable `k` enters old variable `picked[k]` times its factor; the old ones are shifted."""
        count = len(self.cost)
        factors, shift = np.broadcast_to(factors, len(picked)), np.broadcast_to(shift, count)
        change = sparse.csr_array((factors, (picked, np.arange(len(picked)))), (count, len(picked)))
        copies, moved = np.bincount(picked, minlength=count), self.matrix @ shift
        ends = np.sort(
            [((end - shift) / copies)[picked] / factors for end in (self.lower, self.upper)], axis=0
        )
        return attrs.evolve(
            self,
            cost=self.cost @ change,
            lower=ends[0],
            upper=ends[1],
            integer=self.integer[picked],
            matrix=self.matrix @ change,
            row_lower=self.row_lower - moved,
            row_upper=self.row_upper - moved,
            constant=self.constant + self.cost @ shift,
            column_block=self.column_block[picked],
            back=self.back @ change,
            shift=self.shift + self.back @ shift,
        )

    def with_rows(self, picked, factors=1.0):
        factors = np.broadcast_to(factors, len(picked))
        sides = np.sort([self.row_lower[picked] * factors, self.row_upper[picked] * factors], axis=0)
        matrix = sparse.diags_array(factors, format="csr") @ self.matrix[picked]
        return attrs.evolve(
            self, matrix=matrix, row_lower=sides[0], row_upper=sides[1], row_block=self.row_block[picked]
        )

    def with_new(self, entries, cost, lower, upper, integer, blocks):
        """Further variables, which are no part of the first model."""
        count = entries.shape[1]
        given = {"cost": cost, "lower": lower, "upper": upper, "integer": integer, "column_block": blocks}
        return attrs.evolve(
            self,
            **{
                name: np.append(getattr(self, name), np.broadcast_to(new, count))
                for name, new in given.items()
            },
            matrix=sparse.hstack([self.matrix, entries], format="csr"),
            back=sparse.hstack([self.back, sparse.csr_array((len(self.shift), count))], format="csr"),
        )


def units(rng, count):
    """From 1e-6 to 1e9: one for all, or one for each within a span."""
    span = rng.choice([0, 0, 4, 15])
    exponents = rng.uniform(-6, 9 - span) + rng.uniform(0, span, count)
    return 10.0 ** (exponents.round() if rng.random() < 0.7 else exponents)


def scale_rows(written, rng):
    count = len(written.row_lower)
    return written.with_rows(np.arange(count), units(rng, count) * rng.choice([1, 1, -1], count))


def scale_columns(written, rng):
    """The values of the continuous variables are so many times larger."""
    count = len(written.cost)
    return written.with_columns(np.arange(count), np.where(written.integer, 1.0, 1 / units(rng, count)))


def scale_quantities(written, rng):
    """Tonnes for kilograms: the continuous variables and their rows change together."""
    unit, count = units(rng, 1)[0], len(written.cost)
    mixed = abs(written.matrix) @ ~written.integer > 0
    written = written.with_columns(np.arange(count), np.where(written.integer, 1.0, 1 / unit))
    return written.with_rows(np.arange(len(mixed)), np.where(mixed, unit, 1.0))


def scale_costs(written, rng):
    return in_currency(written, units(rng, 1)[0])


def in_currency(written, unit):
    return attrs.evolve(
        written, cost=written.cost * unit, constant=written.constant * unit, factor=written.factor * unit
    )


def objective_into_rows(written, rng):
    """One bill for the whole model, or one for each block's own variables; as an equation, or from below."""
    homes = written.column_block if rng.random() < 0.5 else np.full(len(written.cost), UNASSIGNED)
    costed = np.flatnonzero(written.cost)
    blocks, bill = np.unique(homes[costed], return_inverse=True)
    count, height = len(blocks), len(written.row_lower)
    rows = sparse.csr_array((-written.cost[costed], (bill, costed)), (count, len(written.cost)))
    is_positive = (written.cost >= 0).all() and (written.lower >= 0).all()
    billed = attrs.evolve(
        written,
        cost=0 * written.cost,
        matrix=sparse.vstack([written.matrix, rows], format="csr"),
        row_lower=np.append(written.row_lower, np.zeros(count)),
        row_upper=np.append(written.row_upper, np.full(count, rng.choice([0, np.inf]))),
        row_block=np.append(written.row_block, blocks),
    )
    entries = sparse.eye_array(height + count, count, k=-height)
    return billed.with_new(entries, 1.0, 0.0 if is_positive else -np.inf, np.inf, False, blocks)


def shift(written, rng):
    count = len(written.cost)
    amounts = rng.integers(-3, 4, count) * (rng.random(count) < rng.choice([0.2, 1]))
    return written.with_columns(np.arange(count), shift=amounts.astype(float))


def complement(written, rng):
    flips = (
        written.integer & (written.lower == 0) & (written.upper == 1) & (rng.random(len(written.cost)) < 0.5)
    )
    return written.with_columns(np.arange(len(flips)), np.where(flips, -1.0, 1.0), flips.astype(float))


def permute(written, rng):
    height, width = written.matrix.shape
    return written.with_columns(rng.permutation(width)).with_rows(rng.permutation(height))


def duplicate(written, rng):
    """Some rows are written twice, and some continuous variables are the sum of two."""
    height, width = written.matrix.shape
    halved = np.flatnonzero(~written.integer & (rng.random(width) < 0.1))
    twice = np.flatnonzero(rng.random(height) < 0.2)
    return written.with_columns(np.append(np.arange(width), halved)).with_rows(
        np.append(np.arange(height), twice)
    )


def add_idle(written, rng):
    return written.with_new(
        sparse.csr_array((len(written.row_lower), 1)), rng.integers(2), 0, np.inf, False, 0
    )


def add_penalties(written, rng):
    """Five rows may each be missed by 1, at a price that no solution of an ordinary model is worth."""
    capped = np.isfinite(written.row_upper)
    rows = rng.permutation(np.flatnonzero(capped != np.isfinite(written.row_lower)))[:5]
    entries = sparse.csr_array(
        (np.where(capped[rows], -1.0, 1.0), (rows, np.arange(len(rows)))), (len(capped), len(rows))
    )
    return written.with_new(entries, 1e6, 0, 1, True, written.row_block[rows])


REWRITINGS = (shift, complement, duplicate, add_idle, objective_into_rows, permute)
UNITS = (scale_quantities, scale_rows, scale_columns, scale_costs)


def changed(problem, rng):
    """Some of the changes, and their names. They are drawn again until the numbers are within our limits."""
    while True:
        chosen = [change for change in REWRITINGS if rng.random() < 0.3]
        chosen += [change for change in UNITS if rng.random() < 0.5]
        written = Written.of(problem)
        for change in chosen:
            written = change(written, rng)
        ends = np.abs([*written.lower, *written.upper, *written.row_lower, *written.row_upper, *written.cost])
        if np.abs(written.matrix.data).max(initial=0) < 1e15 and ends[ends < np.inf].max(initial=0) < 1e19:
            return written, [change.__name__ for change in chosen]
