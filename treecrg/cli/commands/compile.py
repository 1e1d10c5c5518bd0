"""`treecrg compile`."""

import argparse
import itertools
import os
import shutil
import sys
import time
from contextlib import suppress

from treecrg.errors import InputError
from treecrg.formats.display import counted, say
from treecrg.jit.cache import folders
from treecrg.jit.cache.waiting import Helper, Job
from treecrg.run.settings import Settings
from treecrg.runtime.budget import Budget

PURPOSE = "compile and cache every kernel now, so that no later run waits for one"


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores, up to 8)")


def run(workers: int | None = None) -> int:
    from treecrg.jit.cache.signatures import RECORD, calls_in

    started, processes = time.monotonic(), Settings(workers=workers).threads
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    jobs = [kernel.job(signature) for line in lines for kernel, signature in calls_in(line)]
    total, missing = counted(len(jobs), "kernel"), [job for job in jobs if not folders.find(job.entry)]
    if missing:
        _fill(missing, workers or min(processes, 8))
        seconds, folder = time.monotonic() - started, folders.own_folder()
        say(sys.stdout, f"compiled {len(missing)} of {total} in {seconds:.0f} s, into {folder}")
    else:
        say(sys.stdout, f"all {total} are in the cache")
    # An image may be run by another user than the one who builds it.
    for job in [] if os.environ.get("NUMBA_CACHE_DIR") else jobs:
        with suppress(OSError):
            if not (copy := folders.BUILT_IN / job.entry).exists():
                shutil.copytree(folders.find(job.entry) or copy, copy)
    return 0


def _fill(jobs: list[Job], workers: int) -> None:
    budget, waiting, done = Budget(workers=workers), iter(jobs), itertools.count(1)

    def work(helper: Helper) -> None:
        try:
            for job in waiting:
                if folder := folders.own_folder():
                    helper.wait_for(job, budget.check)
                if not (folder and (folders.find(job.entry) or job.do())):
                    tried = folder or ", ".join(map(str, folders.candidates()))
                    raise InputError(f"cannot write to {tried}; set NUMBA_CACHE_DIR to another folder")
                say(sys.stdout, f"{next(done)}/{len(jobs)} {job.kernel.split('.', 2)[-1]}")
        finally:
            helper.release()

    budget.map(work, [Helper() for _ in range(workers)])
