"""What is tuned in the L-shaped method. No bound or verdict depends on any of it."""

import attrs


@attrs.frozen
class Parameters:
    aggregates: int = 100
    """The most cut aggregates, each of which has its own variable in the master."""
    pool_rows_a_column: int = 30
    core_weight: float = 1e-5
    """Of the core point, in the point at which a cut is taken."""
    big_m: float = 1e3
    """A binary that moves a side by more than this gets less of the core point."""
    root_rounds: int = 400
    patience: int = 5
    stalled: float = 1e-5
    """The root's rounds end when `patience` of them raise the bound by less than this share."""
    node_rounds: int = 6
    worth: float = 0.1
    """Of the gap: what a further family of cuts must close."""
    share: float = 0.1
    """Of all the work: what each heuristic, the early visits, and the trial of a family of cuts may take."""
    strong_branchings: int = 12
    look_ahead: int = 4
    depth_an_integer: int = 16
    """A path that is longer than this for each integer variable is taken to have no end."""
    brief_nodes: int = 20
    """The limit of a MIP that need not be exact."""
    lagrangian_work: int = 12
    """With the first stage free, a subproblem's MIP takes about so many times as long."""
    longest_mixed_cut: int = 16
    dives: int = 3
    lean: float = 0.7
    """A dive rounds up from `1 - lean`: more capacity seldom costs as much as too little."""
    screening_cuts: int = 8
    swaps: int = 1500
    """With more pairs of variables than this, local search moves only one at a time."""
    work_a_record: float = 0.6


TUNED = Parameters()
