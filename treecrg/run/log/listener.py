"""The log of a run: which records are worth a row, and their plain form for a pipe or a file."""

from typing import TextIO

from treecrg.formats.display import emit, printable
from treecrg.run.log import layout
from treecrg.run.result import Result
from treecrg.runtime.progress import Record
from treecrg.runtime.version import VERSION


class Log:
    """Keeps the first and last records, and others at intervals that grow with the run."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._kept: Record | None = None
        self._latest: Record | None = None

    def started(self, facts: dict[str, str]) -> None:
        self._write(f"treecrg {VERSION}", *labelled(facts))

    def noted(self, text: str) -> None:
        self._write(*labelled({"note": text}))

    def progressed(self, record: Record) -> None:
        self._latest = record
        if self._kept is None:
            self._heading()
        if self._kept is None or _is_due(record, self._kept):
            self._row(record)
            self._kept = record

    def finished(self, result: Result) -> None:
        if self._latest is not None and self._latest is not self._kept:
            self._row(self._latest)
        self._footer(result)

    def _heading(self) -> None:
        self._write("", " ".join(layout.heading_cells().values()))

    def _row(self, record: Record) -> None:
        self._write(" ".join(layout.record_cells(record).values()))

    def _footer(self, result: Result) -> None:
        lines = layout.summary(result)
        if phases := layout.phases(result):
            lines["phases"] = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in phases.items())
        self._write("", *labelled(lines))

    def _write(self, *lines: str) -> None:
        emit(self._stream, "\n".join(lines) + "\n")


def labelled(facts: dict[str, str]) -> list[str]:
    return [printable(f"{label:<{layout.LABEL_WIDTH - 1}} {text}") for label, text in facts.items()]


def _is_due(record: Record, kept: Record) -> bool:
    waited = record.seconds - kept.seconds
    if (record.objective, record.bound) != (kept.objective, kept.bound):
        return waited >= max(0.1, record.seconds / 20)
    return waited >= max(5.0, record.seconds / 10)
