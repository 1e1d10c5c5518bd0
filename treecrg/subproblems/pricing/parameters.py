"""What is tuned in pricing. None of it bears on whether a bound holds."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """A named tuple, so that kernels compile its fields in."""

    outlier: float = 100.0
    """A cost of more than so many medians, such as a penalty, sets no scale."""
    columns: int = 64
    """Kept from a kernel's search."""
    dear_columns: int = 20
    """Kept where each may need the backend."""
    dive_columns: int = 3
    dive_nodes: int = 50
    batch: int = 4096
    """Columns handled at a time."""
    weighed_signatures: int = 512
    """A longer guide is not compared with the reduced costs."""

    # Which kernel takes a block.
    largest_stack: int = 2**22
    """In entries. The stacks of the packing and covering kernels are quadratic in the block."""
    largest_tableau: int = 60_000
    """In entries. The dense simplex copies its tableau at each node."""
    most_variables: int = 1000
    side_share: float = 0.5
    """With more side rows than this for each main one, the main rows' bound says little."""
    skeleton_bits: int = 32
    """The search of a skeleton is exponential in its choices."""
    few_binaries: int = 24
    short_row: int = 6
    companions: int = 3
    largest_group: int = 8

    # A kernel against the backend: the work of the first turn, and the share of whichever goes second.
    first_turn: float = 2.0
    rival_share: float = 0.25
    subproblem_slices: int = 20

    # The multipliers of side rows. The temperature is in typical costs.
    newton_steps: int = 4
    temperature: float = 0.15

    # Tabu search.
    tabu_steps: int = 220
    weight_gain: float = 0.12
    weighing_interval: int = 4
    penalty_rise: float = 1.008
    penalty_fall: float = 0.85

    # The primal-dual steps at a node of the covering kernel, and its choice of a variable to branch on.
    primal_dual_steps: int = 10
    dual_step: float = 0.35
    primal_step: float = 11.0
    inertia: float = 0.3
    multiplier_urgency: float = 5.0
    reward_urgency: float = 10.0
    near_one_discount: float = 0.7

    # How quickly a product's coefficient is shared out anew among its literals: in a cover, and in any rows.
    sharing_rate: float = 0.7
    learning_rate: float = 0.3
    least_share: float = 0.01

    near_best: float = 0.05
    """In typical costs: how far above the best the dense simplex still collects columns."""


TUNED = Parameters()
