"""Semi-continuous variables, SOS and indicator constraints, as linear rows over binary helpers.

A reader or an adapter builds its model without them, and calls `linearise`. If it has blocks, it then calls
`with_helpers`. Whatever shows variables to the user takes them from `own_variables`.
"""

from treecrg.model.conditions.blocks import with_helpers
from treecrg.model.conditions.kinds import (
    Condition,
    Indicator,
    Linearised,
    SemiContinuous,
    Sos,
    own_rows,
    own_variables,
)
from treecrg.model.conditions.linear_form import linearise

__all__ = [
    "Condition",
    "Indicator",
    "Linearised",
    "SemiContinuous",
    "Sos",
    "linearise",
    "own_rows",
    "own_variables",
    "with_helpers",
]
