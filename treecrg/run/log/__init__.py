"""The log that follows a run as it goes."""

import os
from typing import TextIO

from treecrg.formats.display import ForgivingStream
from treecrg.run.log.listener import Log


def listener_for(stream: TextIO | None) -> Log:
    """A designed log on a terminal, and plain lines anywhere else."""
    if (forgiving := ForgivingStream(stream)).isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        from treecrg.run.log.terminal import TerminalLog

        return TerminalLog(forgiving)
    return Log(stream)
