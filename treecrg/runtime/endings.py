"""The ways in which a method ends before its gap is closed."""

from treecrg.errors import SolverError


class Stopped(Exception):
    """A limit was reached, or the run was interrupted."""


class Infeasible(Exception):
    """The model is proved to have no solution. The message says where the proof came from."""


class OpenGap(SolverError):
    def __init__(self) -> None:
        super().__init__(
            "the search is complete, but rounding errors keep its bound from meeting a solution; "
            "give large bounds, penalties and coefficients smaller values"
        )


class UnboundedBlock(Exception):
    """A block's cost has no lower bound, so the model is unbounded if it is feasible at all.

    With `has_ray`, a ray has been checked that moves no shared variable, and so extends any solution.
    """

    def __init__(self, has_ray: bool = False) -> None:
        super().__init__(has_ray)
        self.has_ray = has_ray
