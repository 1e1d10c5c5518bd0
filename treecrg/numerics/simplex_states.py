"""What the dual simplex method and its callers tell each other. Reading it does not load the compiler."""

from enum import Enum, auto
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

States: TypeAlias = NDArray[np.int8]
"""A basis: one of the states below for each column, and then for each row's activity."""
BASIC, AT_LOWER, AT_UPPER, FREE = 0, 1, -1, 2
"""At a bound, the state is the direction in which the variable may move."""
FAR = 1e7
"""Where a variable waits that its reduced cost sends to an infinite bound."""


class Verdict(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    CUT_OFF = auto()
    FEASIBLE = auto()
    """The values meet the rows, but the bound falls short of their cost: the LP may be unbounded."""
    DOUBTFUL = auto()
    """Nothing is proved, and the backend decides."""
