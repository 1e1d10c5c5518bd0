"""Many random trials, with a count by method and by fast path: `nox -s units -- --runs 20000`.

Each outcome is appended to a file, so a run that was stopped goes on where it was.
"""

import argparse
import json
import pkgutil
import secrets
import sys
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

import attrs
import numpy as np

from tests.conftest import SOLVER_MODULES
from tests.units.models import KINDS
from tests.units.trials import WAYS, Trial

RUNS_A_MODEL = 20
SHARES = {"auto": 4, "crg": 4, "lshaped": 4, "monolithic": 2}
FAST_PATHS = {
    "packing kernel": "treecrg.subproblems.pricing.packing.kernel:_advance",
    "covering kernel": "treecrg.subproblems.pricing.covering.kernel:explore",
    "simplex kernel": "treecrg.subproblems.pricing.rows.tree:explore",
    "search behind binaries": "treecrg.subproblems.pricing.general.kernel:_advance",
    "batched dual simplex": "treecrg.subproblems.recourse.kernel:sweep",
    "nested Benders": "treecrg.subproblems.nodes.batch:solve_nodes",
    "best paths": "treecrg.subproblems.recourse.paths_kernel:raise_values",
}
STEPS = {"enumerate": "column enumeration", "l-shaped": "L-shaped tree"}
_called = set()


def watch_fast_paths():
    for path, place in FAST_PATHS.items():
        module, name = place.split(":")
        kernel = pkgutil.resolve_name(place)

        def watched(*arguments, path=path, kernel=kernel):
            _called.add(path)
            return kernel(*arguments)

        setattr(sys.modules[module], name, watched)


def trials(seed, runs):
    rng = np.random.default_rng(seed)
    ways = [way for way in WAYS for _ in range(SHARES.get(way, 1))]
    backends = [name for name, module in SOLVER_MODULES.items() if find_spec(module)]
    for run in range(runs):
        if not run % RUNS_A_MODEL:
            model = str(rng.choice(list(KINDS))), int(rng.integers(2**30))
        way, backend = str(rng.choice(ways)), str(rng.choice(["highs", *backends]))
        stop = int(rng.integers(1, 9) * (rng.random() < 0.2))
        yield Trial(*model, int(rng.integers(2**30)), way, backend, int(rng.choice([1, 1, 2])), stop)


def judged(trial):
    _called.clear()
    began, record = time.process_time(), {"trial": attrs.asdict(trial)}
    try:
        outcome, result = trial.run()
        steps = {state.step for state in result.history} if result else set()
        record["paths"] = sorted(_called | {STEPS[step] for step in steps & STEPS.keys()})
        if outcome == "unproved":
            record["reason"] = f"{result.status.value}: {result.reason}"
            outcome += " where HiGHS alone is right" * trial.is_solved_by_highs_alone()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        outcome = f"crash: {error!r} at {Path(place.filename).name}:{place.lineno}"
    return record | {"outcome": outcome, "seconds": round(time.process_time() - began, 3)}


def report(records):
    outcomes, paths = defaultdict(Counter), Counter(path for one in records for path in one.get("paths", ()))
    for record in records:
        outcomes[record["trial"]["way"]][record["outcome"].split(":")[0]] += 1
    for way, counts in sorted(outcomes.items()):
        print(f"{way:24}{', '.join(f'{count} {outcome}' for outcome, count in counts.most_common())}")
    print("fast paths:", ", ".join(f"{path} {count}" for path, count in paths.most_common()))
    counts = sum(outcomes.values(), Counter())
    unproved = counts["unproved where HiGHS alone is right"]
    return (
        not any(outcome.startswith(("wrong", "crash")) for outcome in counts)
        and unproved <= len(records) / 1000
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20_000, help="those that a method refuses do not count")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**30))
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("build/units"))
    options = parser.parse_args()
    print("seed", options.seed, flush=True)
    options.out.mkdir(parents=True, exist_ok=True)
    log = options.out / f"{options.seed}.jsonl"
    log.touch()
    records = [json.loads(line) for line in log.read_text().splitlines()]
    done = sum(record["outcome"] != "misfit" for record in records)
    waiting = list(trials(options.seed, 2 * options.runs))[len(records) :] if done < options.runs else []
    pool = ProcessPoolExecutor(options.processes, get_context("spawn"), watch_fast_paths)
    with log.open("a") as file:
        for record in pool.map(judged, waiting, chunksize=RUNS_A_MODEL):
            records.append(record)
            print(json.dumps(record), file=file, flush=True)
            if record["outcome"] not in ("right", "misfit"):
                print(record, flush=True)
            if (done := done + (record["outcome"] != "misfit")) >= options.runs:
                break
    pool.shutdown(cancel_futures=True)
    sys.exit(not report(records))


if __name__ == "__main__":
    main()
