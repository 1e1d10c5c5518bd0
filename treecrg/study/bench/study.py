"""Takes a slice of a suite to its end: runs the jobs that a folder lacks, and keeps each as it comes."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from datetime import timedelta

from treecrg.formats.display import counted, number, percentage
from treecrg.study.bench.agreement import Referee
from treecrg.study.bench.job import Job, Run
from treecrg.study.bench.store import Store


def complete(
    jobs: Sequence[Job],
    store: Store,
    schedule: Callable[[Sequence[Job]], Generator[Run, None, None]],
    tell: Callable[[str], None],
) -> None:
    """Raises `Contradiction` as soon as two runs disagree, stored ones included."""
    referee = Referee()
    for run in store.runs.values():
        referee.check(run)
    waiting = [job for job in jobs if job.key not in store.runs]
    if not waiting:
        return
    done = len(jobs) - len(waiting)
    tell(f"{counted(len(jobs), 'run')}: {done:,} stored, {len(waiting):,} to go{_worst_case(waiting)}")
    widths = max(len(job.instance.name) for job in jobs), max(len(job.label) for job in jobs)
    with closing(schedule(waiting)) as runs:
        for count, run in enumerate(runs, start=done + 1):
            store.add(run)
            tell(f"{count:>{len(str(len(jobs)))}}/{len(jobs)}  {_summary(run, *widths)}")
            referee.check(run)


def _worst_case(jobs: Sequence[Job]) -> str:
    limits = sum(math.inf if job.settings.time_limit is None else job.settings.time_limit for job in jobs)
    return f", whose time limits add up to {timedelta(seconds=round(limits))}" if limits < 1e9 else ""


def _summary(run: Run, instance_width: int, method_width: int) -> str:
    values = f"objective {number(run.objective)}" + ("" if run.solved else f", gap {percentage(run.gap)}")
    return (
        f"{run.job.instance.name:<{instance_width}}  {run.job.label:<{method_width}}  "
        f"{run.seconds:7.1f} s  {run.status:<12}  {run.reason if run.failed else values}"
    )
