"""Who runs which job when."""

import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from treecrg.study.bench.job import Job, Run
from treecrg.study.bench.process import backend_names, run_job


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
