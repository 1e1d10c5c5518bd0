"""The proof that each verdict on an LP needs, and the programs that supply one where the solver has none."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.engine import unsolved
from treecrg.backends.protocol import LpSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.safe_bounds import NOISE, DualBound, dual_bound, recession, reduced_costs
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ZERO

Step = tuple[dict[str, Floats], Callable[[LpSolution], LpSolution]]
"""Of iterative refinement (Gleixner, Steffy and Wolter 2016): the vectors of an LP, and the way back."""

UNPROVED = (
    "the solver's answer to an LP fails the check against the model's rows, as their numbers span too much; "
    "give large bounds, penalties and coefficients smaller values, or try another backend"
)


def optimal(program: Program, primal: Floats, proof: DualBound, gap: float) -> LpSolution | None:
    """If a point within the bounds meets the rows, and the bound its cost, relative to the terms of both."""
    value, costs = float(program.cost.dot(primal)), np.abs(program.cost)
    size = proof.size + costs.dot(np.abs(primal))
    if value - proof.bound > gap * size:
        size += costs.min(where=costs > 0, initial=costs.max())  # It stands in where every term is noise.
    if not value - proof.bound <= gap * size < np.inf or len(program.broken_rows(primal)):
        return None
    bound = min(proof.bound, value)
    return LpSolution(outcome=Outcome.OPTIMAL, value=value, bound=bound, primal=primal, duals=proof.duals)


def infeasible(program: Program, ray: Floats, by: float = 0.0) -> LpSolution | None:
    """If the ray proves that every point misses the rows by more than that, in all."""
    if not ray.any():
        return None
    proof = dual_bound(program, ray / np.abs(ray).max(), with_cost=False)
    return unsolved(Outcome.INFEASIBLE, proof.duals) if proof.bound > by else None


def elastic(program: Program) -> Program:
    """Minimises the sum of what the rows are missed by. If that is positive, its duals are a Farkas ray."""
    slacks = sparse.eye_array(program.num_rows, format="csr")
    below, above = slacks[:, program.row_lower > -INFINITE], slacks[:, program.row_upper < INFINITE]
    zeros = np.zeros(below.shape[1] + above.shape[1])
    free = attrs.evolve(program, cost=np.zeros(program.num_columns))
    return with_columns(free, sparse.hstack([below, -above], format="csr"), zeros + 1, zeros, zeros + np.inf)


def with_columns(
    old: Program, matrix: sparse.csr_array, cost: Floats, lower: Floats, upper: Floats
) -> Program:
    if matrix.shape != (old.num_rows, len(cost)) or not len(lower) == len(upper) == len(cost):
        raise ValueError(f"{len(cost)} columns over {old.num_rows} rows have shape {matrix.shape}")
    return attrs.evolve(
        old,
        cost=np.append(old.cost, cost),
        lower=np.append(old.lower, lower),
        upper=np.append(old.upper, upper),
        integer=np.zeros(old.num_columns + len(cost), dtype=bool),
        matrix=sparse.hstack([old.matrix, matrix], format="csr"),
    )


def directions(program: Program, reach: float = np.inf) -> Program:
    """The recession cone, within a box of that reach."""
    return attrs.evolve(
        program,
        lower=np.maximum(recession(program.lower), -reach),
        upper=np.minimum(recession(program.upper), reach),
        row_lower=recession(program.row_lower),
        row_upper=recession(program.row_upper),
    )


def primal_step(program: Program, primal: Floats, _: DualBound) -> Step:
    """The program as seen from the point, and magnified until the solver sees what the point misses."""
    activity, zoom = program.matrix @ primal, FEASIBILITY / ZERO
    return {
        "lower": (program.lower - primal) * zoom,
        "upper": (program.upper - primal) * zoom,
        "row_lower": (program.row_lower - activity) * zoom,
        "row_upper": (program.row_upper - activity) * zoom,
    }, lambda step: attrs.evolve(step, primal=primal + step.primal / zoom)


def dual_step(program: Program, primal: Floats, proof: DualBound) -> Step:
    """What has a price far above the errors is held where it is, and its price leaves the costs."""
    reduced, duals, activity = proof.reduced, proof.duals, program.matrix @ primal
    prices = np.abs(duals) * abs(program.matrix).max(axis=1).toarray().ravel()
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    ends = np.where(reduced > 0, program.lower, program.upper)
    wrong_rows = ~np.isclose(activity, sides, FEASIBILITY, FEASIBILITY)
    error = np.append(np.abs(reduced[primal != ends]), prices[wrong_rows]).max(initial=0.0)
    held, fixed = prices * FEASIBILITY > error, np.abs(reduced) * FEASIBILITY > error
    duals = np.where(held, duals, 0.0)
    cost, sizes = reduced_costs(program, program.cost, duals)
    return {
        "cost": np.where(fixed | (np.abs(cost) <= NOISE * sizes), 0.0, cost),
        "lower": np.where(fixed, ends, program.lower),
        "upper": np.where(fixed, ends, program.upper),
        "row_lower": np.where(held, sides, program.row_lower),
        "row_upper": np.where(held, sides, program.row_upper),
    }, lambda step: attrs.evolve(step, duals=duals + step.duals)
