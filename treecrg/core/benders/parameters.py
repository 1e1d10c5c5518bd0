"""What is tuned in the L-shaped method. No bound or verdict depends on any of it."""

import attrs


@attrs.frozen
class Parameters:
    aggregates: int = 100
    """The most cut aggregates, each of which has its own variable in the master."""
    batches_on_a_cluster: int = 64
    opening_entries: int = 2_000_000
    """With more, the rewrites take seconds, so nested Benders first finds a solution and a bound."""
    pool_rows_a_column: int = 30
    root_rounds: int = 400
    patience: int = 5
    """Tries that may gain nothing: rounds of cuts at a node or at the root, and variables to branch on."""
    stalled: float = 1e-5
    """The root's rounds end when `patience` of them raise the bound by less than this share."""
    worth: float = 0.1
    """Of the gap: what a further family of cuts must close."""
    share: float = 0.1
    """Of all the work: what the dives and the early visits may take."""
    depth_an_integer: int = 16
    """A path that is longer than this for each integer variable may have no end."""
    brief_nodes: int = 20
    """The limit of a MIP that need not be exact."""
    work_a_record: float = 0.6


TUNED = Parameters()
