"""The log, in a pipe and on a terminal."""

import io
import os
import re
from collections import defaultdict

import pytest

from tests.report.samples import record, result
from treecrg.run.log import listener_for
from treecrg.runtime.progress import Status


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture(params=[io.TextIOWrapper, Terminal], ids=["pipe", "terminal"])
def kind(request, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    return request.param


def shown(kind, records=(), note=None, encoding="utf-8", **changes):
    """The lines left on the screen after a run, without their colours."""
    stream = kind(io.BytesIO(), encoding=encoding, newline="")
    listener = listener_for(stream)
    listener.started({"model": "tiny"})
    for each in records:
        listener.progressed(each)
    if note:
        listener.noted(note)
    listener.finished(result(**changes))
    return screen(stream)


def screen(stream):
    """As a terminal shows the stream, which may move up a line and erase it."""
    lines, row = defaultdict(str), 0
    text = re.sub(r"\x1b\[([\d;]*m|\?25[hl])|\r", "", stream.buffer.getvalue().decode(stream.encoding))
    for piece in re.split(r"(\n|\x1b\[1A|\x1b\[2K)", text):
        if step := {"\n": 1, "\x1b[1A": -1}.get(piece):
            row += step
        else:
            lines[row] = "" if piece == "\x1b[2K" else lines[row] + piece
    return "\n".join(lines.values()).rstrip("\n").split("\n")


def rounds(lines):
    return [int(line.split()[0]) for line in lines if " simplex " in line]


def test_header_rows_and_footer(kind):
    """Both forms say the same things, within 80 columns, and no control code is left over."""
    lines = shown(kind, [record(1, 0.25, bound=-1234567.891234e20)], first_stage={"a": 1.0, "b": 0.0})
    words = [line.split() for line in lines]
    assert ["model", "tiny"] in words
    assert ["1", "simplex", "-", "-1.2346e+26", "20", "50.00%", "7", "3", "0.2s"] in words
    assert ["objective", "3.5"] in words
    assert "status       optimal (the gap is closed)" in lines
    assert "first stage  a = 1" in lines
    assert re.search(r"pricing +1\.25 s.*master +0\.50 s", " ".join(lines))
    assert all(line.isprintable() and len(line) <= 80 for line in lines)


def test_rows_do_not_flood(kind):
    """Of a thousand rounds in ten seconds, few stay: the first, the last, and some between."""
    improving = rounds(shown(kind, [record(i, i / 100, bound=i) for i in range(1, 1001)]))
    assert (improving[0], improving[-1]) == (1, 1000)
    assert 10 < len(improving) < 60
    assert rounds(shown(kind, [record(i, i / 100) for i in range(1000)])) == [0, 500, 999]


def test_a_terminal_shows_the_latest_round(monkeypatch):
    """The row is there until the next write erases it."""
    monkeypatch.setenv("TERM", "xterm")
    stream = Terminal(io.BytesIO(), encoding="utf-8", newline="")
    listener = listener_for(stream)
    listener.progressed(record(1, 0.0))
    listener.progressed(record(4321, 1.0))
    assert rounds(screen(stream)) == [1, 4321]
    assert re.findall(rb"\?25([hl])", stream.buffer.getvalue())[-1] == b"h"  # The cursor is shown.
    listener.noted("next")
    assert rounds(screen(stream)) == [1] and screen(stream)[-1].endswith("next")


def test_missing_values_and_tiny_gaps(kind):
    """What is unknown is a dash, and an open gap never reads as zero."""
    lines = shown(kind, status=Status.TIME_LIMIT, reason="", objective=None, gap=1e-5)
    assert {"status       time_limit", "objective    -", "gap          <0.01%"} <= set(lines)


def test_users_words_stay_text(kind):
    """Markup and emoji codes are not interpreted, and control characters are spelled out."""
    lines = shown(kind, note="[/bold] :smile: \x1b[2J\n\u202e", first_stage={"x[red]\x07": 1.0})
    assert r"note         [/bold] :smile: \x1b[2J\n\u202e" in lines
    assert r"first stage  x[red]\x07 = 1" in lines


def test_a_stream_that_cannot_encode_a_name(kind):
    """The name is escaped."""
    assert r"note         d\xe9p\xf4t" in shown(kind, note="dépôt", encoding="ascii")


def test_a_closed_pipe_does_not_stop_the_run():
    """The listener goes on accepting calls after its reader has left, and after its stream is closed."""
    reader, writer = os.pipe()
    os.close(reader)
    with io.TextIOWrapper(io.FileIO(writer, "w"), write_through=True) as stream:
        listener = listener_for(stream)
        listener.started({"model": "tiny"})
        with pytest.raises(BrokenPipeError):
            stream.write("the pipe is indeed broken")
    listener.finished(result())
