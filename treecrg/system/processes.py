"""Child processes that run one function of this install, and hooks for the user's own forks.

Unlike those of `multiprocessing`, ours neither import the user's main module nor inherit its threads' locks.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Ctrl-C and SIGTERM often reach a whole group of processes, and they are the parent's to answer.
_PREAMBLE = (
    "import sys; sys.path[:] = sys.argv[1:]; from signal import SIG_IGN, SIGINT, SIGTERM, signal; "
    "signal(SIGINT, SIG_IGN); signal(SIGTERM, SIG_IGN)"
)


def start_child(main: Callable[[], object], **streams: Any) -> subprocess.Popen[bytes] | None:
    """Its input is a pipe, and `streams` go to `Popen`. None if no process can be started."""
    # Where Python is embedded or frozen, the executable is another program.
    if not Path(sys.executable or "").name.lower().startswith("python") or hasattr(sys, "frozen"):
        return None
    program = f"{_PREAMBLE}; from {main.__module__} import {main.__name__} as main; main()"
    try:
        return subprocess.Popen(
            [sys.executable, "-c", program, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            **streams,
        )
    except OSError:
        return None


def at_fork(**hooks: Callable[[], object]) -> None:
    """On every platform. A forked child has only the thread that forked, so must reset what others held."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)
