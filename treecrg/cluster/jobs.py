"""Independent jobs, one to a thread of a Dask worker."""

from collections.abc import Callable, Collection, Generator, Sequence
from typing import TypeVar

from distributed import as_completed

from treecrg.cluster.connection import connected, explained, in_parting
from treecrg.cluster.resident import cancellation

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Work = Callable[[Job, Callable[[], bool]], Answer]
"""Does a job, unless its second argument says that the job has been cancelled."""


def run_spread(
    work: Work[Job, Answer], jobs: Sequence[Job], scheduler: str, backends: Collection[str]
) -> Generator[Answer, None, None]:
    """The answers, as they come. Closing the generator cancels the rest."""
    with connected(scheduler, backends) as (client, _):
        futures = [client.submit(_run, work, job, pure=False) for job in jobs]
        try:
            for ended in as_completed(futures, loop=client.loop):
                with explained(ended):
                    answer = ended.result()
                yield answer
        finally:
            in_parting(client, lambda: client.cancel(futures))


def _run(work: Work[Job, Answer], job: Job) -> Answer:
    return work(job, cancellation())
