"""How a two-stage method ends when it has nothing left to try."""

from treecrg.errors import SolverError


class OpenGap(SolverError):
    def __init__(self) -> None:
        super().__init__(
            "the search is complete, but rounding errors keep its bound from meeting a solution; "
            "give large bounds, penalties and coefficients smaller values"
        )
