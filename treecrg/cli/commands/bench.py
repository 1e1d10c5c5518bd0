"""`treecrg bench`."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from treecrg.cli.flags import REFUTED, file_path
from treecrg.errors import InputError
from treecrg.formats.display import say

PURPOSE = "run a suite of instances and methods, and write its tables and figures"

_SLICES = {"problem": str, "topology": str, "coupling": int, "seed": int, "method": str}
_SETTINGS = {
    "backend": (str, "NAME", "highs, scip or gurobi, for every method and role"),
    "time_limit": (float, "S", "for each run"),
    "memory_limit": (float, "GB", "for each run"),
    "workers": (int, "N", "threads in each run"),
}
_SIZES = {"blocks": "blocks in each tree", "nodes": "nodes in each graph", "edges": "edges in each graph"}


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", metavar="SUITE", help="paper, small, or a TOML file")
    parser.add_argument(
        "--out", required=True, type=file_path, metavar="DIR", help="the folder to start or to go on with"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--jobs", type=int, metavar="N", help="runs at once (default: the suite's, or 1)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="one run for each thread of this Dask cluster")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--retry", action="store_true", help="repeat the runs that crashed or met an error")
    mode.add_argument("--no-run", action="store_true", help="only write the tables and figures so far")
    slices = parser.add_argument_group("a slice of the suite; lists have commas, as in --seed 0,1")
    for name, kind in _SLICES.items():
        slices.add_argument(f"--{name}", type=partial(_values, kind), action="extend", metavar="LIST")
    slices.add_argument("--stochastic", action=argparse.BooleanOptionalAction)
    overrides = parser.add_argument_group("overrides of the suite")
    for name, (kind, placeholder, purpose) in _SETTINGS.items():
        overrides.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=purpose)
    for name, purpose in _SIZES.items():
        overrides.add_argument(f"--{name}", type=int, metavar="N", help=purpose)


def run(
    suite: str,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    no_run: bool = False,
    **flags: Any,
) -> int:
    if sys.platform == "win32":
        raise InputError("bench needs Linux or macOS")
    from treecrg.problems.arguments import require_whole
    from treecrg.study.bench.analysis.report import write_report
    from treecrg.study.bench.process import environment, run_locally, run_on_cluster
    from treecrg.study.bench.store import Store, locked
    from treecrg.study.bench.study import Contradiction, complete
    from treecrg.study.bench.suite import load_suite

    if jobs is not None:
        require_whole("jobs", jobs, 1)
    if "stochastic" in flags:
        flags["stochastic"] = [flags["stochastic"]]
    settings, sizes = (
        {name: flags.pop(name) for name in own if name in flags} for own in (_SETTINGS, _SIZES)
    )
    loaded = load_suite(suite, settings, sizes)
    chosen, schedule = loaded.slice(flags), partial(run_locally, at_once=jobs or loaded.at_once)
    if scheduler is not None:
        schedule = partial(run_on_cluster, scheduler=scheduler)
    tell = partial(say, sys.stdout)
    try:
        if no_run:
            store = Store(out, loaded.jobs)
            if not store.runs:
                raise InputError("this folder holds no runs", out)
            complete([], store, schedule, tell)
        else:
            if scheduler is None:  # A cluster checks its workers' backends itself.
                for job in {job.method: job for job in chosen}.values():
                    environment(job)
            with locked(out):
                store = Store(out, loaded.jobs)
                store.forget_failures(chosen if retry else [])
                complete(chosen, store, schedule, tell)
    except Contradiction as error:
        say(sys.stderr, f"treecrg: contradiction in {store.path}: {error}")
        return REFUTED
    write_report(loaded, store.runs, out, tell)
    return 0


def _values(kind: Callable[[str], object], text: str) -> list[object]:
    try:
        return [kind(word.strip()) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers") from None
