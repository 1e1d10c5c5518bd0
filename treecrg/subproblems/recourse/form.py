"""A star as two stages: the first, and all scenarios side by side in one sparse second stage."""

from enum import IntEnum, auto
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.decomposition import Decomposition
from treecrg.model.program import Program
from treecrg.numerics import tolerances
from treecrg.numerics.arrays import Flags, Floats, Indices

NO_INDICATOR = -1
_OWN_PER_SHARED = 3
"""A hub with more variables of its own than so many for each shared one is treated as a scenario."""


class Holds(IntEnum):
    """At which first stages a lower bound on the recourse, such as a cut, is valid."""

    EVERYWHERE = auto()
    AT_INTEGER_POINTS = auto()


@attrs.frozen(eq=False, kw_only=True)
class SecondStage:
    """Minimise `cost @ y` over `row_lower <= matrix @ y + links @ x <= row_upper`, given a first stage x.

    A column has variable bounds: `lower[s]` and `upper[s]` where its `indicator`, a binary of the first
    stage, is s, and in proportion between. They never cross, and are finite in both states or in neither.
    """

    cost: Floats
    integer: Flags
    lower: Floats
    upper: Floats
    indicator: Indices
    matrix: sparse.csr_array
    links: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def loosest(self) -> tuple[Floats, Floats]:
        """The bounds that hold whatever the indicators."""
        return np.minimum(*self.lower), np.maximum(*self.upper)

    @property
    def linked(self) -> Flags:
        """The first-stage variables that it depends on."""
        linked = np.zeros(self.links.shape[1], dtype=bool)
        linked[self.links.indices] = linked[self.indicator[self.indicator != NO_INDICATOR]] = True
        return linked

    def restricted(self, rows: Indices | slice, columns: Indices | slice) -> "SecondStage":
        matrix = self.matrix[rows][:, columns]
        matrix.sort_indices()
        return SecondStage(
            cost=self.cost[columns],
            integer=self.integer[columns],
            lower=np.ascontiguousarray(self.lower[:, columns]),
            upper=np.ascontiguousarray(self.upper[:, columns]),
            indicator=self.indicator[columns],
            matrix=matrix,
            links=self.links[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def at(self, point: Floats) -> Program:
        """The program that a first stage leaves."""
        share, used = np.append(point, 0.0)[self.indicator], self.links @ point
        with np.errstate(invalid="ignore"):
            lower, upper = (
                np.where(off == on, off, off * (1 - share) + on * share)
                for off, on in (self.lower, self.upper)
            )
        return Program(
            cost=self.cost,
            lower=lower,
            upper=upper,
            integer=self.integer,
            matrix=self.matrix,
            row_lower=self.row_lower - used,
            row_upper=self.row_upper - used,
        )

    def beside(self, first: Program) -> Program:
        """With the first stage's variables after its own, and with its loosest bounds."""
        return Program(
            cost=np.r_[self.cost, first.cost],
            lower=np.r_[self.loosest[0], first.lower],
            upper=np.r_[self.loosest[1], first.upper],
            integer=np.r_[self.integer, first.integer],
            matrix=sparse.hstack([self.matrix, self.links], format="csr"),
            row_lower=self.row_lower,
            row_upper=self.row_upper,
        )


@attrs.frozen(eq=False, kw_only=True)
class Form:
    """Two stages that have the tree's least cost for every integer first stage.

    A solution (x, y) is the tree's `recovery @ y + shift` with x put in `columns`, and costs `constant` more.
    """

    first: Program
    columns: Indices
    second: SecondStage
    recovery: sparse.csr_array
    shift: Floats
    constant: float = 0.0
    holds: Holds = Holds.EVERYWHERE
    """Where `second` costs no more than the tree's own recourse."""

    @classmethod
    def of(cls, tree: Decomposition, in_first: Flags) -> Self:
        program, outer, inner = tree.program, np.flatnonzero(in_first), np.flatnonzero(~in_first)
        lower = np.where(program.integer, tolerances.ceil(program.lower), program.lower)
        upper = np.where(program.integer, tolerances.floor(program.upper), program.upper)
        program = attrs.evolve(program, lower=lower, upper=upper)
        matrix = program.matrix.astype(float)
        matrix.eliminate_zeros()
        second = SecondStage(
            cost=program.cost[inner],
            integer=program.integer[inner],
            lower=np.tile(lower[inner], (2, 1)),
            upper=np.tile(upper[inner], (2, 1)),
            indicator=np.full(len(inner), NO_INDICATOR),
            matrix=matrix[:, inner],
            links=matrix[:, outer],
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )
        return cls(
            first=program.restricted(outer[:0], outer),
            columns=outer,
            second=second,
            recovery=sparse.eye_array(len(in_first), format="csc")[:, inner].tocsr(),
            shift=np.zeros(len(in_first)),
        )

    def strengthened(self, changed: bool | np.bool_ = True) -> "Form":
        """For a rewrite that raises the cost between integer points."""
        return attrs.evolve(self, holds=Holds.AT_INTEGER_POINTS) if changed else self

    def with_second(self, **changes: object) -> "Form":
        return attrs.evolve(self, second=attrs.evolve(self.second, **changes))  # type: ignore[arg-type]

    def recover(self, point: Floats, recourse: Floats) -> Floats:
        values = self.recovery @ recourse + self.shift
        values[self.columns] = point
        return values


def first_stage(tree: Decomposition, with_hub: bool | None = None) -> Flags:
    """The shared variables, and the hub's own unless it is better seen as one more scenario.

    Where a continuous one is shared, a few integers of other blocks join them, to keep the recourse linear.
    """
    hub, integer = tree.shared.copy(), tree.program.integer
    hub[tree.nodes[tree.hub].columns] = True
    own = hub & ~tree.shared
    shared, are_few = tree.shared, 0 < integer[~hub].sum() <= _OWN_PER_SHARED * tree.shared.sum()
    if with_hub is None and are_few and not integer[shared].all():
        return integer | (hub if own.sum() <= shared.sum() else shared)
    if with_hub is None:
        keeps_recourse_linear = integer[own].any() and not integer[~hub].any() and len(tree.nodes) > 1
        with_hub = keeps_recourse_linear or own.sum() <= _OWN_PER_SHARED * tree.shared.sum()
    return hub if with_hub else tree.shared


def obstacle(tree: Decomposition) -> str | None:
    """Why the method cannot close this tree, if it cannot."""
    if not tree.is_star:
        return f"the {len(tree.nodes)} blocks form a deeper tree than a star"
    in_first, program = first_stage(tree), tree.program
    continuous = in_first & ~program.integer
    if continuous.any() and program.integer[~in_first].any():
        sizes = abs(program.matrix)
        if np.any((sizes @ continuous > 0) & (sizes @ ~in_first > 0)):
            return "the scenarios have integer variables, and depend on continuous ones of the first stage"
    return None
