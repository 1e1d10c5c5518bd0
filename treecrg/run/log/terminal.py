"""The log on a terminal: colours, a live last row, and bars for the time by phase."""

import io
import os
from typing import TextIO

from rich.console import Console
from rich.control import Control
from rich.segment import ControlType
from rich.text import Text

from treecrg.formats.display import emit, printable
from treecrg.run.log import layout
from treecrg.run.result import Result
from treecrg.runtime.progress import Record, Status

_LEAST_NEEDED_FIRST = ("estimate", "rows", "columns", "step", "round")
_BAR_WIDTH = 24
_SECONDS_BETWEEN_GLIMPSES = 0.1
_STATUS_STYLES = {Status.OPTIMAL: "bold green", Status.INFEASIBLE: "bold red", Status.UNBOUNDED: "bold red"}
_ERASE_ROW_ABOVE = Control(
    ControlType.CARRIAGE_RETURN,
    (ControlType.ERASE_IN_LINE, 2),
    (ControlType.CURSOR_UP, 1),
    (ControlType.ERASE_IN_LINE, 2),
)


class TerminalView:
    """Draws with rich, but has no thread and never hides the cursor: a failed run leaves nothing to undo."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._drawn = io.StringIO()
        self._console = Console(file=self._drawn, force_terminal=True, force_jupyter=False)
        self._glimpsed_at: float | None = None
        self._stroke = "━" if str(stream.encoding).lower().startswith("utf") else "-"

    def header(self, title: str, facts: dict[str, str]) -> None:
        self._draw(Text(title, "bold"), *(self._labelled(label, text) for label, text in facts.items()))

    def note(self, text: str) -> None:
        self._draw(self._labelled("note", text, "yellow"))

    def heading(self) -> None:
        self._draw(Text(), self._cells(layout.heading_cells(), "bold"))

    def row(self, record: Record, improved: bool) -> None:
        self._draw(self._cells(layout.record_cells(record), stressed="objective" if improved else ""))

    def glimpse(self, record: Record) -> None:
        if self._glimpsed_at is None or record.seconds - self._glimpsed_at >= _SECONDS_BETWEEN_GLIMPSES:
            self._draw(self._cells(layout.record_cells(record), "dim"))
            self._glimpsed_at = record.seconds

    def footer(self, result: Result) -> None:
        styles = {"status": _STATUS_STYLES.get(result.status, "bold yellow"), "objective": "bold"}
        lines = [self._labelled(*line, styles.get(line[0], "")) for line in layout.summary(result).items()]
        phases = layout.phases(result)
        name_width = max(map(len, phases), default=0)
        for name, seconds in phases.items():
            strokes = round(_BAR_WIDTH * seconds / max(result.seconds, seconds))
            line = Text(f"{'':{layout.LABEL_WIDTH}}{name:<{name_width}} {seconds:7.2f} s ")
            lines.append(line.append(self._stroke * strokes, "cyan"))
        self._draw(Text(), *lines)

    def _labelled(self, label: str, text: str, style: str = "") -> Text:
        """A label and its text, which wraps in its own column."""
        lines = Text(printable(text), style).wrap(self._console, max(self._width - layout.LABEL_WIDTH, 20))
        for line in lines:
            line.rstrip()
        start = Text.assemble((f"{printable(label):<{layout.LABEL_WIDTH - 1}} ", "cyan"))
        return start + Text("\n" + " " * layout.LABEL_WIDTH).join(lines)

    def _cells(self, cells: dict[str, str], style: str = "", stressed: str = "") -> Text:
        """One row that fits the terminal: a wrapped row could not be erased."""
        width = self._width
        for name in _LEAST_NEEDED_FIRST:
            if sum(layout.COLUMNS[kept] + 1 for kept in cells) - 1 > width:
                del cells[name]
        row = Text(" ").join(
            Text(text, "green" if name == stressed else style) for name, text in cells.items()
        )
        row.truncate(width, overflow="crop")
        return row

    @property
    def _width(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except (OSError, ValueError):
            return 80

    def _draw(self, *lines: Text) -> None:
        if self._glimpsed_at is not None:
            self._console.control(_ERASE_ROW_ABOVE)
            self._glimpsed_at = None
        for line in lines:
            self._console.print(line, soft_wrap=True)
        emit(self._stream, self._drawn.getvalue())
        self._drawn.seek(0)
        self._drawn.truncate()
