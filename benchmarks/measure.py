"""What the benchmarks share: whole-process time and peak memory, and a log that lets a rerun go on."""

import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

Row = dict[str, Any]


def measured(command: Sequence[str], patience: float | None = None) -> Row:
    """Run a command, and kill it after `patience` seconds."""
    started = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    watchdog = threading.Timer(min(patience or math.inf, threading.TIMEOUT_MAX), process.kill)
    watchdog.start()
    try:
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        watchdog.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    return {
        "exit": process.returncode,
        "seconds": time.monotonic() - started,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "gigabytes": usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20),
    }


def measured_with_result(
    arguments: Sequence[object], patience: float | None = None, python: str = sys.executable
) -> tuple[Row, Row]:
    """Run Python with a `--json` flag. Without a result, the status is "refused" or "crashed"."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.json")
        row = measured([python, *map(str, [*arguments, "--json", path])], patience)
        if path.exists():
            with ProcessPoolExecutor(1) as apart:  # A child's peak memory starts from its parent's.
                return row, apart.submit(_summary, path).result()
    return row, {"status": "refused" if row["exit"] == 2 else "crashed"}


def _summary(path: Path) -> Row:
    result = json.loads(path.read_text(encoding="utf-8"))
    return {key: value for key, value in result.items() if key not in ("solution", "scenarios", "blocks")}


def solved(model: Path, *flags: object, python: str | None = None) -> Row:
    """Run `treecrg solve`; or that of another Python, which is kept from seeing this checkout."""
    command = ["-m", "treecrg", "solve", model, *flags]
    row, result = (
        measured_with_result(["-I", *command], python=python) if python else measured_with_result(command)
    )
    return row | {key: result.get(key) for key in ("status", "method", "objective", "bound", "gap")}


class Log:
    """Measurements by name, appended to a file if there is one."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._rows: dict[str, Row] = dict(map(json.loads, lines))

    def get(
        self,
        name: str,
        measure: Callable[..., Row],
        *arguments: object,
        stale: Callable[[Row], bool] | None = None,
    ) -> Row:
        """The stored measurement, unless there is none or it is stale. The last of a name counts."""
        if name not in self._rows or (stale and stale(self._rows[name])):
            self._rows[name] = measure(*arguments)
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([name, self._rows[name]]), file=file)
        return self._rows[name]


def print_row(*cells: object) -> None:
    print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells), "|", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))
