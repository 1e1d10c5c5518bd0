"""The log of a run: which records are worth a row, and their plain form for a pipe or a file."""

import os
from typing import TYPE_CHECKING, TextIO

from treecrg.formats.display import emit, printable
from treecrg.run.log import layout
from treecrg.run.log.stream import ForgivingStream
from treecrg.run.result import Result, RunListener
from treecrg.runtime.progress import Record
from treecrg.runtime.version import VERSION

if TYPE_CHECKING:
    from treecrg.run.log.terminal import TerminalView


def listener_for(stream: TextIO | None) -> RunListener:
    """A designed log on a terminal, and plain lines anywhere else."""
    if (forgiving := ForgivingStream(stream)).isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        from treecrg.run.log.terminal import TerminalView

        return Log(TerminalView(forgiving))
    return Log(PlainView(stream))


class Log:
    """Keeps the first and last records, and others at intervals that grow with the run."""

    def __init__(self, view: "PlainView | TerminalView") -> None:
        self._view = view
        self._kept: Record | None = None
        self._latest: Record | None = None

    def started(self, facts: dict[str, str]) -> None:
        self._view.header(f"treecrg {VERSION}", facts)

    def noted(self, text: str) -> None:
        self._view.note(text)

    def progressed(self, record: Record) -> None:
        self._latest = record
        if self._kept is None:
            self._view.heading()
        if self._kept is None or _is_due(record, self._kept):
            self._keep(record)
        else:
            self._view.glimpse(record)

    def finished(self, result: Result) -> None:
        if self._latest is not None and self._latest is not self._kept:
            self._keep(self._latest)
        self._view.footer(result)

    def _keep(self, record: Record) -> None:
        self._view.row(record, improved=record.objective != (self._kept and self._kept.objective))
        self._kept = record


class PlainView:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def header(self, title: str, facts: dict[str, str]) -> None:
        self._write(title, *labelled(facts))

    def note(self, text: str) -> None:
        self._write(*labelled({"note": text}))

    def heading(self) -> None:
        self._write("", " ".join(layout.heading_cells().values()))

    def row(self, record: Record, improved: bool) -> None:
        self._write(" ".join(layout.record_cells(record).values()))

    def glimpse(self, record: Record) -> None:
        """Nothing written to a pipe can be taken back."""

    def footer(self, result: Result) -> None:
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
