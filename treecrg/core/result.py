"""What a run returns, and the records that it emits on the way."""

from collections.abc import Hashable, Sequence
from enum import StrEnum
from typing import Any, Protocol, runtime_checkable

import attrs

FORMAT_VERSION = 1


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


@attrs.frozen(kw_only=True)
class BlockSummary:
    """One block of the tree. `boundary` and `generated_rows` are those of the edge to its parent."""

    name: str
    parent: int | None
    variables: int
    rows: int
    boundary: int
    generated_rows: int | None


@attrs.frozen(kw_only=True)
class Result:
    """The outcome of a run; docs/results.md describes each field."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float
    method: str
    reason: str
    solution: dict[str, float] | None = attrs.field(default=None, repr=False)
    first_stage: dict[str, float] | None = attrs.field(default=None, repr=False)
    certified_bound: float | None = attrs.field(default=None, repr=False)
    iterations: int = 0
    columns: int = attrs.field(default=0, repr=False)
    rows: int = attrs.field(default=0, repr=False)
    phases: dict[str, float] = attrs.field(factory=dict, repr=False)
    notes: tuple[str, ...] = attrs.field(default=(), repr=False)
    versions: dict[str, str] = attrs.field(repr=False)
    model: str = attrs.field(default="", repr=False)
    sense: str | None = attrs.field(default=None, repr=False)
    settings: dict[str, Any] = attrs.field(repr=False)
    blocks: tuple[BlockSummary, ...] = attrs.field(default=(), repr=False)
    history: tuple[Record, ...] = attrs.field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` writes."""
        return {
            "format_version": FORMAT_VERSION,
            **attrs.asdict(self, recurse=False),
            "status": self.status.value,
            "notes": list(self.notes),
            "blocks": [attrs.asdict(block) for block in self.blocks],
            "history": [attrs.asdict(record) for record in self.history],
        }


class Listener(Protocol):
    """Follows a run. Calls come from any thread, one at a time."""

    def started(self, facts: dict[str, str]) -> None:
        """The header: labels such as "model", "blocks" and "method", each with one line of text."""

    def noted(self, text: str) -> None: ...

    def progressed(self, record: Record) -> None: ...

    def finished(self, result: Result) -> None: ...


@runtime_checkable
class RowListener(Protocol):
    """A listener that also follows row generation."""

    def separated(self, rows: Sequence[tuple[int, Hashable]]) -> None:
        """After each round of separation, even a fruitless one: the edge and the key of each new row."""
