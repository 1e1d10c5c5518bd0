"""How much longer a model takes in other units, or after a change that leaves its optimum alone.

    PYTHONPATH=. python benchmarks/changed_units.py MODEL...

Times are of `solve` in a warm process. A model that does not close within the limit is left out.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from measure import Log, Row, print_header, print_row

import treecrg
from tests.units import changes
from tests.units.changes import Written


def other_units(written: Written, rng: np.random.Generator) -> Written:
    """Each row times 1e-6 to 1e6, the continuous variables in millionths, and the costs in thousandths."""
    height, width = written.matrix.shape
    written = written.with_rows(np.arange(height), 10.0 ** rng.integers(-6, 7, height))
    written = written.with_columns(np.arange(width), np.where(written.integer, 1.0, 1e-6))
    return changes.in_currency(written, 1e3)


def shifted(written: Written, _: np.random.Generator) -> Written:
    return written.with_columns(np.arange(len(written.cost)), shift=-1.0 * written.integer)


CHANGES = {
    "as given": lambda written, _: written,
    "units": other_units,
    "idle": changes.add_idle,
    "shifted": shifted,
    "complemented": changes.complement,
    "penalties": changes.add_penalties,
}


def timed(problem: treecrg.Problem, change: str, seconds: float) -> Row:
    written = CHANGES[change](Written.of(problem), np.random.default_rng(0))
    result = treecrg.solve(written.problem(), time_limit=seconds)
    is_closed = result.status == "optimal"
    return {
        "seconds": result.seconds if is_closed else math.inf,
        "optimum": is_closed and result.objective / written.factor,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--log", type=Path)
    options = parser.parse_args()
    log = Log(options.log)
    print_header("model", *CHANGES)
    for path in options.models:
        problem = treecrg.read(path)
        treecrg.solve(problem, time_limit=1)
        first, cells = log.get(f"{path} as given", timed, problem, "as given", options.time_limit), []
        for change in list(CHANGES)[1:] if first["seconds"] < math.inf else ():
            row = log.get(f"{path} {change}", timed, problem, change, 4 * first["seconds"] + 2)
            differs = row["seconds"] < math.inf and not math.isclose(
                row["optimum"], first["optimum"], rel_tol=2e-6
            )
            cells.append(f"{row['seconds'] / first['seconds']:.2f}x" + " (another optimum)" * differs)
        print_row(path.name.split(".")[0], first["seconds"], *cells)


if __name__ == "__main__":
    main()
