"""The ways in which a method ends before its gap is closed."""


class Stopped(Exception):
    """A limit was reached, or the run was interrupted."""


class Infeasible(Exception):
    """The model is proved to have no solution. The message says where the proof came from."""


class UnboundedBlock(Exception):
    """A block's cost has no lower bound.

    Only bounded variables are shared, so the ray lies inside the block and extends any solution of the
    whole model: the model is unbounded if it is feasible at all.
    """
