"""Compiles ahead of any run, on several cores."""

import time
from collections.abc import Callable, Iterable

from treecrg.errors import InputError
from treecrg.jit.cache.entries import KERNELS
from treecrg.jit.cache.helper import Helper, Job
from treecrg.jit.cache.signatures import calls_in

_POLL_SECONDS = 0.02


def jobs_for(lines: Iterable[str]) -> tuple[list[Job], int]:
    """The recorded calls that are not in the cache, and the number of all."""
    calls = [call for line in lines for call in calls_in(line)]
    return [job for kernel, signature in calls if (job := kernel.job(signature))], len(calls)


def fill(jobs: list[Job], workers: int, finished: Callable[[Job], None]) -> None:
    if any(job.folders.own is None for job in jobs):
        raise _nowhere_to_write(", ".join(map(str, jobs[0].folders.read_only)))
    waiting, helpers = jobs[::-1], [Helper() for _ in range(min(workers, len(jobs)))]
    in_hand: dict[Helper, Job] = {}
    try:
        while waiting or in_hand:
            for helper in helpers:
                if waiting and helper not in in_hand:
                    in_hand[helper] = waiting.pop()
                    helper.give(in_hand[helper])
            time.sleep(_POLL_SECONDS)
            for helper, job in list(in_hand.items()):
                if job.is_done() or not helper.is_alive:
                    _make_sure(in_hand.pop(helper))
                    finished(job)
    finally:
        for helper in helpers:
            helper.kill()


def _make_sure(job: Job) -> None:
    if not job.is_done():
        KERNELS[job.kernel].dispatcher.compile(job.signature)
    if not job.is_done():
        raise _nowhere_to_write(str(job.folders.own))


def _nowhere_to_write(tried: str) -> InputError:
    return InputError(f"cannot write the kernels to {tried}; set NUMBA_CACHE_DIR to another folder")
