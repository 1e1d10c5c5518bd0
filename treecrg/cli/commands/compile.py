"""`treecrg compile`."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from treecrg.formats.display import counted, say
from treecrg.run.settings import Settings

PURPOSE = "compile and cache every kernel now, so that no later run waits for one"


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores, up to 8)")


def run(workers: int | None = None) -> int:
    from treecrg.jit.cache.filling import fill, jobs_for
    from treecrg.jit.cache.signatures import RECORD

    started, processes = time.monotonic(), Settings(workers=workers).threads
    jobs, total = jobs_for(RECORD.read_text(encoding="utf-8").splitlines())
    if not jobs:
        say(sys.stdout, f"all {counted(total, 'kernel')} are in the cache")
        return 0
    with _progress(len(jobs)) as advance:
        fill(jobs, workers or min(processes, 8), lambda job: advance(job.kernel.split(".", 2)[-1]))
    seconds = time.monotonic() - started
    say(
        sys.stdout,
        f"compiled {len(jobs)} of {counted(total, 'kernel')} in {seconds:.0f} s, into {jobs[0].folders.own}",
    )
    return 0


@contextmanager
def _progress(total: int) -> Iterator[Callable[[str], None]]:
    """A bar on a terminal, and else a line for each kernel."""
    if not (sys.stdout and sys.stdout.isatty()):
        numbers = iter(range(1, total + 1))
        yield lambda name: say(sys.stdout, f"{next(numbers)}/{total} {name}")
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "compiling", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda name: bar.update(task, advance=1, description=name)
