"""The process of one job. It reads the job from its input and writes the run to its output."""

import importlib
import json
import os
import platform
import resource
import sys
import threading
import time
from collections.abc import Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from treecrg.encodings.protocol import Product
from treecrg.errors import TreecrgError
from treecrg.run.result import Result
from treecrg.run.runner import run
from treecrg.runtime.progress import BACKEND_FAILED, Record, Status
from treecrg.study.bench.job import ERROR, Job, Round, Run
from treecrg.study.bench.process import GIGABYTE, environment


class Recorder:
    """A listener that keeps what the analysis needs, as fields of `Run`."""

    def __init__(self, began: float) -> None:
        self._began = began
        self.fields: dict[str, Any] = {"iterations": 0, "trace": [], "rounds": [], "signatures": []}

    def started(self, facts: dict[str, str]) -> None:
        pass

    def noted(self, text: str) -> None:
        pass

    def progressed(self, record: Record) -> None:
        self.fields["iterations"] += record.step != "start"
        self._note(record)

    def finished(self, result: Result) -> None:
        self._note(result)
        self.fields |= {"status": result.status.value, "reason": result.reason, "finished_by": result.method}
        if result.reason.startswith(BACKEND_FAILED):
            self.fields["status"] = ERROR
        self.fields["phases"] = {name: round(seconds, 3) for name, seconds in result.phases.items()}

    def separated(self, rows: Sequence[tuple[int, Hashable]]) -> None:
        if not rows:
            return
        signatures: list[list[list[int]]] = [[] for _ in range(1 + max(edge for edge, _ in rows))]
        for edge, key in rows:
            assert isinstance(key, Product)
            signatures[edge].append([int(p) + 1 for p in key.ones] + [-int(p) - 1 for p in key.zeros])
        cuts, literals = list(map(len, signatures)), [sum(map(len, on_edge)) for on_edge in signatures]
        seconds = round(time.monotonic() - self._began, 3)
        self.fields["rounds"].append(Round(seconds=seconds, cuts=cuts, literals=literals))
        self.fields["signatures"] = self.fields["signatures"] or signatures

    def _note(self, state: Record | Result) -> None:
        trace = self.fields["trace"]
        if not trace or trace[-1][1:] != [state.bound, state.objective]:
            trace.append([round(state.seconds, 3), state.bound, state.objective])
        self.fields |= {name: getattr(state, name) for name in ("objective", "bound", "gap", "columns")}


def measure(job: Job) -> Run:
    """Do the job in this process. The clock covers building the problem and solving it, but not imports."""
    versions, machine = environment(job)
    versions |= {"python": platform.python_version(), "numpy": np.__version__}
    importlib.import_module("treecrg.run.portfolio.entrants")
    began, cpu_began = time.monotonic(), time.process_time()
    recorder = Recorder(began)
    try:
        run(job.instance.build(), job.settings, recorder, began)
    except TreecrgError as error:
        recorder.fields |= {"status": ERROR, "reason": str(error)}
    except MemoryError:
        recorder.fields["status"] = Status.MEMORY_LIMIT.value
    return Run(
        job=job,
        seconds=round(time.monotonic() - began, 3),
        cpu_seconds=round(time.process_time() - cpu_began, 3),
        peak_memory=round(_peak_bytes() / GIGABYTE, 3),
        versions=versions,
        machine=machine,
        **recorder.fields,
    )


def _peak_bytes() -> int:
    # On Linux, getrusage would count the peak of the process that started this one.
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _leave_with_parent() -> NoReturn:
    """The parent holds the input open for as long as it lives, so this works even if it is killed."""
    while os.read(0, 1):
        pass
    os._exit(1)


def main() -> NoReturn:
    job = Job.from_dict(json.loads(sys.stdin.readline()))
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    # Whatever a solver prints must not end up in the run.
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)
        output.write(measure(job).to_json())
    # An ordinary exit would wait for any solver thread that ignored its interrupt.
    os._exit(0)


if __name__ == "__main__":
    main()
