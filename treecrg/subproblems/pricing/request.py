"""What a branch-and-bound kernel is asked for."""

from typing import NamedTuple

from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.subproblems.pricing.protocol import WHOLE, Scope


class Request(NamedTuple):
    """The columns below a threshold: the best of each signature, or if `improving`, ever better ones."""

    threshold: float
    room: int
    improving: bool
    scope: Scope = WHOLE


class Goal(NamedTuple):
    """Minimise `linear @ x` and the products, within `lower` and `upper`.

    Attributes:
        telling: The variables whose values tell one column from another.
        step: Divides what all other variables add to the objective; or 0.
    """

    linear: Floats
    ones: Words
    zeros: Words
    coefficients: Floats
    lower: Floats
    upper: Floats
    telling: Flags
    step: float
