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
    """A block's cost has no lower bound.

    Only bounded variables are shared, so the ray lies inside the block and extends any solution of the
    whole model: the model is unbounded if it is feasible at all.
    """
