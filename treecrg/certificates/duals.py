"""The bound that a linear program's duals prove, in whole numbers and without a solver.

For any `y`, with `r = cost - y @ matrix`, every solution costs `r @ x + y @ activities`, and so at least what
those terms come to at their cheapest bounds and sides.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from treecrg.certificates.certificate import Rejected
from treecrg.model.model import Model
from treecrg.numerics.arrays import Floats
from treecrg.numerics.propagation import implied_bounds
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ZERO
from treecrg.presolve.scaling import Scaling

_DIGITS = np.finfo(float).nmant + 1


def proved_bound(model: Model, scaling: Scaling, named: Mapping[str, float], values: Floats) -> float:
    """As minimised, and no more than `values` cost, as only cheaper solutions need to be ruled out."""
    program, places = model.program, {name: row for row, name in enumerate(model.rows)}
    for name in sorted(named.keys() - places.keys()):
        raise Rejected(f"the model has no row {name!r}")
    duals = np.zeros(program.num_rows)
    duals[[places[name] for name in named]] = model.sign * np.fromiter(named.values(), float)
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    used = np.flatnonzero((duals != 0) & np.isfinite(sides))
    terms = sparse.vstack([sparse.csr_array(program.cost[None]), -program.matrix[used]], format="csc")
    weights = np.append(1.0, duals[used])
    reduced, unit = _products(weights, terms)
    cost = float(program.cost @ values)
    lower, upper = _bounds(scaling, cost)
    ends = np.where(reduced > 0, lower, np.where(reduced < 0, upper, 0.0))
    # The duals must not set the scale alone: large ones that cancel would make anything look like rounding.
    dearest = np.abs(program.cost * scaling.columns).max(initial=0.0) / scaling.columns
    own = np.where(program.cost != 0, ZERO * (np.abs(weights) @ abs(terms)), np.inf)
    noise = np.minimum(own, NOISE * dearest)
    for column in np.flatnonzero(np.isinf(ends)).tolist():
        if abs(reduced[column]) * unit > noise[column]:
            raise Rejected(
                f"its duals leave {model.variables[column]!r} a reduced cost of "
                f"{model.sign * reduced[column] * unit:.3g}, and nothing bounds that variable"
            )
        ends[column] = values[column]
    total = _dot(reduced, unit, ends) + exact_dot(duals[used], sides[used])
    return float(min(total, Fraction(cost)))


def exact_dot(first: Floats, second: Floats) -> Fraction:
    return _dot(*_whole(first), second)


def _bounds(scaling: Scaling, cost: float) -> tuple[Floats, Floats]:
    """On the solutions that cost no more than that. What the rows imply is widened, as it is rounded."""
    given, program = scaling.given, scaling.program
    capped = attrs.evolve(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csr_array(program.cost[None])], format="csr"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, cost / scaling.cost),
    )
    outward = np.array([[-1.0], [1.0]])
    ends = np.array(implied_bounds(capped))
    ends = np.where(np.abs(ends) < INFINITE, ends, outward * np.inf)
    lower, upper = (ends + outward * FEASIBILITY * (1 + np.abs(ends))) * scaling.columns
    return np.maximum(lower, given.lower), np.minimum(upper, given.upper)


def _whole(numbers: Floats) -> tuple[Any, Fraction]:
    """The numbers as Python's integers, and the power of two that those count."""
    fractions, exponents = np.frexp(numbers)
    least = int(exponents.min(initial=0))
    digits = np.ldexp(fractions, _DIGITS).astype(np.int64).astype(object)
    return digits << (exponents - least).astype(object), Fraction(2) ** (least - _DIGITS)


def _products(weights: Floats, matrix: sparse.csc_array) -> tuple[Any, Fraction]:
    """`weights @ matrix`, exactly, in the form of `_whole`."""
    (factors, first), (entries, second) = _whole(weights), _whole(matrix.data)
    sums = np.append(np.zeros(1, dtype=object), np.cumsum(factors[matrix.indices] * entries))
    return np.diff(sums[matrix.indptr]), first * second


def _dot(whole: Any, unit: Fraction, numbers: Floats) -> Fraction:
    others, their_unit = _whole(numbers)
    return unit * their_unit * int((whole * others).sum())
