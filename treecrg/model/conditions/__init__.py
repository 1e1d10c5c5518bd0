"""Semi-continuous variables, SOS and indicator constraints, as linear rows over binary helpers.

A reader or an adapter builds its model without them, and calls `linearise`. If it has blocks, it then calls
`with_helpers`. Whatever shows variables to the user takes them from `own_variables`. Whatever takes
`program` for the whole model must first see to its `open_gates`, or call `require_linear`.
"""

from treecrg.model.conditions.blocks import homes, with_helpers
from treecrg.model.conditions.kinds import (
    Condition,
    Indicator,
    Linearised,
    SemiContinuous,
    Sos,
    open_gates,
    own_rows,
    own_variables,
    require_linear,
    row_name,
)
from treecrg.model.conditions.linear_form import linearise

__all__ = [
    "Condition",
    "Indicator",
    "Linearised",
    "SemiContinuous",
    "Sos",
    "homes",
    "linearise",
    "open_gates",
    "own_rows",
    "own_variables",
    "require_linear",
    "row_name",
    "with_helpers",
]
