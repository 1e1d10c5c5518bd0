"""What is tuned in nested Benders. No bound or verdict depends on any of it."""

import attrs


@attrs.frozen
class Parameters:
    root_groups: int = 384
    """The most groups of the root's children, each with its own cuts. Likewise `groups` for other nodes."""
    groups: int = 4
    batches: int = 16
    first_sample: int = 8
    """The scenarios that the search starts on. Each further sample is `growth` times the last."""
    growth: int = 8
    sample_gap: float = 1e-3
    first_radius: float = 0.1
    """Of the trust region, as a share of the first point's size."""
    shrink: float = 0.6
    memory: int = 10
    """A cut that has not been tight for so many passes, and for a third of all, is dropped."""


TUNED = Parameters()
