"""What a run returns."""

from typing import Any, Protocol

import attrs

from treecrg.core.progress import Listener, Record, Status

FORMAT_VERSION = 1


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


class RunListener(Listener, Protocol):
    """A listener that is also told the result."""

    def finished(self, result: Result) -> None: ...
