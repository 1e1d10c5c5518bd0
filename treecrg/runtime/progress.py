"""How a run stands: its status, the record of each round, and who listens."""

from collections.abc import Hashable, Sequence
from enum import StrEnum
from typing import Protocol, runtime_checkable

import attrs

BACKEND_FAILED = "the backend failed"
"""How the reason starts, in a run that stalled for it."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"


@attrs.frozen(kw_only=True)
class Record:
    """The state after one round. Values are in the model's own sense, and None where there is none.

    `bound` is proved. `estimate` is the master's value, which steers the search and proves nothing.
    """

    iteration: int
    seconds: float
    step: str
    estimate: float | None
    bound: float | None
    objective: float | None
    gap: float | None
    columns: int
    rows: int


class Listener(Protocol):
    """Follows a run. Calls come from any thread, one at a time."""

    def started(self, facts: dict[str, str]) -> None:
        """The header: labels such as "model", "blocks" and "method", each with one line of text."""

    def noted(self, text: str) -> None: ...

    def progressed(self, record: Record) -> None: ...


@runtime_checkable
class RowListener(Protocol):
    """A listener that also follows row generation."""

    def separated(self, rows: Sequence[tuple[int, Hashable]]) -> None:
        """After each round of separation, even a fruitless one: the edge and the key of each new row."""
