"""What is tuned in nested Benders. No bound or verdict depends on any of it."""

import attrs


@attrs.frozen
class Parameters:
    root_groups: int = 384
    """The most groups of the root's children, each with its own cuts. Likewise `groups` for other nodes."""
    groups: int = 4
    batches: int = 16
    entries_a_batch: int = 20_000
    first_sample: int = 8
    """The scenarios that the search starts on. Each further sample is `growth` times the last."""
    growth: int = 8
    sample_gap: float = 1e-3
    first_radius: float = 0.1
    """Of the trust region, as a share of the first point's size."""
    shrink: float = 0.6
    passes_a_proof: int = 4
    memory: int = 10
    """A cut that has not been tight for so many passes, and for a third of all, is dropped."""
    patience: int = 50
    """So many passes in a row without a new cut show that rounding is in the way."""
    points: int = 3
    """That one solve of an integer root gives."""
    work_a_value: float = 2e-7
    """Between two solutions that are put together and checked: about ten times what that takes."""


TUNED = Parameters()
