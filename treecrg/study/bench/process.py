"""Runs each job in a process of its own, here or on a cluster, and gives a run however that process ends."""

import json
import math
import os
import platform
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from subprocess import PIPE, Popen
from typing import IO

import attrs
import psutil

from treecrg.backends import load
from treecrg.run.roles import ROLES
from treecrg.runtime.progress import Status
from treecrg.runtime.version import VERSION
from treecrg.study.bench.job import CRASHED, Job, Run
from treecrg.system.threads import POLL_SECONDS

GIGABYTE = 2**30
GRACE_SECONDS = 20.0
MEMORY_GRACE = 1.1
"""The solver keeps to its own limits, which saves its bounds. It is killed only this far past them."""
_WORKER = (sys.executable, "-P", "-m", "treecrg.study.bench.worker")


def run_locally(jobs: Sequence[Job], at_once: int) -> Generator[Run, None, None]:
    """The runs, as they end. Closing the generator kills the jobs under way and drops the rest."""
    cancelled = threading.Event()
    threads = ThreadPoolExecutor(at_once)
    try:
        for ended in as_completed([threads.submit(run_job, job, cancelled.is_set) for job in jobs]):
            yield ended.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        cancelled.set()
        threads.shutdown()


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Generator[Run, None, None]:
    """Like `run_locally`. Each thread of a Dask worker starts one job's process at a time."""
    from treecrg.cluster import run_spread

    return run_spread(run_job, jobs, scheduler, {name for job in jobs for name in backend_names(job)})


def run_job(job: Job, cancelled: Callable[[], bool] = lambda: False) -> Run:
    """A scheduler needs only this function. Jobs and runs are plain data, and nothing is left on disk."""
    variables = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    began = time.monotonic()
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        # A group of its own keeps Ctrl-C from the worker, whose cut-short run would look like a result.
        with Popen(
            _WORKER, 0, stdin=PIPE, stdout=output, stderr=errors, env=variables, process_group=0
        ) as process:
            try:
                assert process.stdin is not None
                with suppress(BrokenPipeError):
                    process.stdin.write(json.dumps(attrs.asdict(job)).encode() + b"\n")
                status, peak = _watch(process, job, began, cancelled)
            finally:
                process.kill()
        output.seek(0)
        if process.returncode == 0 and (text := output.read()):
            return Run.from_json(text)
        reason = "the process had to be killed" if status else _last_words(process.returncode, errors)
    versions, machine = environment(job)
    return Run(
        job=job,
        status=status.value if status else CRASHED,
        reason=reason,
        seconds=round(time.monotonic() - began, 3),
        peak_memory=round(peak / GIGABYTE, 3),
        versions=versions,
        machine=machine,
    )


def environment(job: Job) -> tuple[dict[str, str], str]:
    """The versions and the machine. Raises `InputError` if a backend of the job is not installed."""
    versions = {"treecrg": VERSION} | {name: load(name).version for name in backend_names(job)}
    return versions, f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"


def backend_names(job: Job) -> list[str]:
    return sorted({job.settings.backend, *map(job.settings.backend_for, ROLES)})


def _watch(
    process: Popen[bytes], job: Job, began: float, cancelled: Callable[[], bool]
) -> tuple[Status | None, int]:
    """Wait for the process to end. Returns why it must be killed, if it must, and the most bytes seen."""
    seconds, gigabytes = job.settings.time_limit, job.settings.memory_limit
    deadline = math.inf if seconds is None else began + seconds + GRACE_SECONDS
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        if cancelled():
            return Status.INTERRUPTED, peak
        if gigabytes is not None and peak > MEMORY_GRACE * gigabytes * GIGABYTE:
            return Status.MEMORY_LIMIT, peak
        if time.monotonic() > deadline:
            return Status.TIME_LIMIT, peak
        time.sleep(POLL_SECONDS)
    return None, peak


def _last_words(code: int, errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, os.SEEK_END) - 500))
    last_line = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    ending = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
    return f"{ending}: {last_line}" if last_line else ending
