"""Takes a slice of a suite to its end: runs the jobs that a folder lacks, and keeps and checks each run."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from datetime import timedelta

from treecrg.errors import TreecrgError
from treecrg.formats.display import counted, number, percentage
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime.progress import Status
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


class Contradiction(TreecrgError):
    """Two runs cannot both be right."""


class Referee:
    """Exact methods must agree: no run's bound may rule out what another found on the same instance."""

    def __init__(self) -> None:
        self._seen: dict[str, list[Run]] = defaultdict(list)

    def check(self, run: Run) -> None:
        """Raise `Contradiction` if the run and an earlier one disagree."""
        name = run.job.instance.name
        self._seen[name].append(run)
        for other in self._seen[name]:
            for prover, finder in ((run, other), (other, run)):
                least, most = _interval(prover)[0], _interval(finder)[1]
                # A solution may miss several rows, each by the tolerance.
                is_close = math.isclose(least, most, rel_tol=FEASIBILITY, abs_tol=10 * FEASIBILITY)
                if least > most and not is_close:
                    raise Contradiction(
                        f"on {name}, {_claim(prover, 'proved a bound of', prover.bound)}, "
                        f"but {_claim(finder, 'found a solution of value', finder.objective)}"
                    )


def _interval(run: Run) -> tuple[float, float]:
    """Where the run says that the optimum lies, as minimised."""
    if run.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        optimum = math.inf if run.status == Status.INFEASIBLE else -math.inf
        return optimum, optimum
    sign = 1 if run.job.instance.sense == "min" else -1
    return (
        -math.inf if run.bound is None else sign * run.bound,
        math.inf if run.objective is None else sign * run.objective,
    )


def _claim(run: Run, deed: str, value: float | None) -> str:
    return f"{run.job.label} " + (f"found it {run.status}" if value is None else f"{deed} {number(value)}")
