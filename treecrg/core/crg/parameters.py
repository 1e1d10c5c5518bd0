"""All that is tuned in CRG. No bound rests on any of it.

Work is as `runtime.work` counts it. Temperatures and slacks are in a block's typical costs.
"""

import attrs

from treecrg.runtime import work
from treecrg.subproblems.pricing.parameters import TUNED as PRICING


@attrs.frozen(slots=False)
class Parameters:
    # From section 6.4 of the paper. The warm start's seconds stand for its Gurobi work limit of 10.
    column_tolerance: float = 1e-4
    warm_start_seconds: float = 10.0
    master_mip_seconds: float = 5.0

    share: float = 0.25
    """Of the rounds' work, for each job beside them: heuristics, probes and exact pricing."""
    least_work: float = 0.02
    """Less than this is not worth rationing or splitting."""
    failures: int = 3
    """After so many, a heuristic or a list is given up."""
    refinements: int = 4
    """The provisional costs of a block that are raised at a time."""
    shortlist: int = 12
    """So many of a block's columns start its local search, or enter the first MIP with linking rows."""

    # The smoothed master. It starts as pricing smooths the multipliers of its own rows.
    pool_size: int = 300
    temperature: float = PRICING.temperature
    cooling: float = 0.8
    l1_weight: float = 0.05
    """The violation that a product must outweigh to keep its multiplier."""
    idle: float = 0.2
    """In temperatures: a row with a smaller multiplier is dropped."""
    light_weight: float = 1e-4
    """Columns with less are left out of the search for short products."""
    patience: int = 30
    """In rounds: how long a run is young, and how long it waits for progress or for a bound."""

    # The heuristics.
    heuristic_interval: int = 3
    heuristic_patience: float = 16.0
    """After so many times the work that found its last improvement, one gets only part of its share."""
    doubt: float = 0.05
    """RINS frees a variable whose mean in the master is so far from its value."""
    rins_integers: int = 40
    first_sweeps: int = 100
    hot: float = 0.2
    cold: float = 0.13
    """Annealing's first and last temperatures, as shares of a dear variable's cost and of a cheap one's."""
    repair_margin: float = 1.02

    # Column enumeration.
    effort: float = 2.0
    stalled_effort: float = 30.0
    """The forecasts at which an attempt goes on, as multiples of the rounds' work."""
    last_chance: float = 0.4
    """The share of a time limit that is kept for lists, as they raise the bound faster than rounds do."""
    outright_work: float = 2.0
    first_slack: float = temperature
    """The first lists hold about the columns that have weight in the master."""
    growth: float = 4.0
    """A pass takes up to so many times the work of the last; and no step overruns its forecast by more."""
    first_rate: float = 4.5
    overshoot: float = 1.1
    reach: float = 3.0
    """A guide's largest discount, in slacks of the blocks that it comes from."""
    guide_signatures: int = 2**18
    most_parts: int = 8
    """Of one block's listing; a power of two. A pass has at least so many waves."""
    most_nodes: int = 64
    """Where that many do not close the gap, many lists are too long, and only rounds can shorten them."""
    list_words: int = 48_000_000
    bytes_per_word: int = 64
    """With the values, labels and marginals that are kept beside the lists."""

    # The work of each entry in a step of NumPy, of a listed column, and of an entry in annealing.
    entry_work: float = 5e-8
    column_work: float = 5e-7
    flip_work: float = 8e-9


TUNED = Parameters()


def charge(steps: int, entries: int = 0) -> None:
    work.charge(work.CALL * steps + TUNED.entry_work * entries)
