"""The log on a terminal: colours, a live last row, and bars for the time by phase."""

from typing import TextIO, cast

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from treecrg.formats.display import ForgivingStream, printable
from treecrg.run.log import layout
from treecrg.run.log.listener import Log
from treecrg.run.result import Result
from treecrg.runtime.progress import Record, Status
from treecrg.runtime.version import VERSION

_LEAST_NEEDED_FIRST = ("estimate", "rows", "columns", "step", "round")
_STATUS_STYLES = {Status.OPTIMAL: "bold green", Status.INFEASIBLE: "bold red", Status.UNBOUNDED: "bold red"}


class TerminalLog(Log):
    """Has no thread, and leaves the cursor and the streams alone: a failed run leaves nothing to undo."""

    def __init__(self, stream: ForgivingStream) -> None:
        super().__init__(cast(TextIO, stream))
        self._console = Console(file=self._stream, force_terminal=True, force_jupyter=False)
        self._live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._next_glimpse = 0.0

    def started(self, facts: dict[str, str]) -> None:
        self._draw(Text(f"treecrg {VERSION}", "bold"), *(self._labelled(*fact) for fact in facts.items()))

    def noted(self, text: str) -> None:
        self._draw(self._labelled("note", text, "yellow"))

    def progressed(self, record: Record) -> None:
        """A record that is not kept shows in the live row."""
        super().progressed(record)
        if record is not self._kept and record.seconds >= self._next_glimpse:
            self._next_glimpse = record.seconds + 1 / self._live.refresh_per_second
            self._live.start()
            self._console.show_cursor()
            # The empty line is for the cursor, so that an error's message starts on a line of its own.
            self._live.update(Group(self._cells(layout.record_cells(record), "dim"), Text()), refresh=True)

    def _heading(self) -> None:
        self._draw(Text(), self._cells(layout.heading_cells(), "bold"))

    def _row(self, record: Record) -> None:
        improved = record.objective != (self._kept and self._kept.objective)
        self._draw(self._cells(layout.record_cells(record), stressed="objective" if improved else ""))

    def _footer(self, result: Result) -> None:
        styles = {"status": _STATUS_STYLES.get(result.status, "bold yellow"), "objective": "bold"}
        lines = [self._labelled(*line, styles.get(line[0], "")) for line in layout.summary(result).items()]
        phases = layout.phases(result)
        name_width = max(map(len, phases), default=0)
        stroke = "-" if self._console.options.ascii_only else "━"
        for name, seconds in phases.items():
            line = Text(f"{'':{layout.LABEL_WIDTH}}{name:<{name_width}} {seconds:7.2f} s ")
            room = (self._console.width - len(line)) / 2
            lines.append(line.append(stroke * round(room * seconds / max(result.seconds, seconds)), "cyan"))
        self._draw(Text(), *lines)
        self._live.stop()

    def _labelled(self, label: str, text: str, style: str = "") -> Text:
        """A label and its text, which wraps in its own column."""
        width = max(self._console.width - layout.LABEL_WIDTH, layout.LABEL_WIDTH)
        lines = Text(printable(text), style).wrap(self._console, width)
        for line in lines:
            line.rstrip()
        start = Text.assemble((f"{printable(label):<{layout.LABEL_WIDTH - 1}} ", "cyan"))
        return start + Text("\n" + " " * layout.LABEL_WIDTH).join(lines)

    def _cells(self, cells: dict[str, str], style: str = "", stressed: str = "") -> Text:
        """One row that fits the terminal."""
        width = self._console.width
        for name in _LEAST_NEEDED_FIRST:
            if sum(layout.COLUMNS[kept] + 1 for kept in cells) - 1 > width:
                del cells[name]
        row = Text(" ").join(Text(cells[name], "green" if name == stressed else style) for name in cells)
        row.truncate(width, overflow="crop")
        return row

    def _draw(self, *lines: Text) -> None:
        self._live.update(Text(), refresh=True)
        self._console.print(*lines, sep="\n", soft_wrap=True)
