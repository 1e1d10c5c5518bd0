"""This checkout against another, on the same models and in turns: whole-process seconds, and their ratio.

Each SOURCE is as for against_solvers.py, and gets a line of its own in the summary. Run `treecrg compile` in
both checkouts first.
"""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path

from against_solvers import Case, instances
from measure import Log, Row, print_header, print_row, solved

HERE = Path(__file__).parents[1]


def solved_in(checkout: Path, case: Case, seconds: float) -> Row:
    os.environ["PYTHONSAFEPATH"], os.environ["PYTHONPATH"] = "1", str(HERE)
    model = case.model
    os.environ["PYTHONPATH"] = str(checkout)
    return solved(model, "--time-limit", seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("sources", nargs="+", metavar="SOURCE")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--log", type=Path)
    options = parser.parse_args()
    log, totals, agree = Log(options.log), {}, True
    print_header("model", "here", "there", "ratio")
    for source in options.sources:
        for name, model in instances([source]):
            with tempfile.TemporaryDirectory() as folder:
                case = Case(model, Path(folder), options)
                here, there = (
                    log.get(f"{checkout} {case.key}", solved_in, checkout, case, options.time_limit)
                    for checkout in (HERE, options.checkout.absolute())
                )
            closed = here["status"] == there["status"] == "optimal"
            agree &= not closed or math.isclose(here["objective"], there["objective"], rel_tol=2e-6)
            sums = totals.setdefault(source if isinstance(model, Path) else "generated", [0.0, 0.0])
            sums[:] = sums[0] + here["seconds"], sums[1] + there["seconds"]
            remark = "" if closed else f" ({here['status']}, {there['status']})"
            print_row(name + remark, here["seconds"], there["seconds"], here["seconds"] / there["seconds"])
    for source, (here_seconds, there_seconds) in totals.items():
        print_row(f"**{Path(source).name}**", here_seconds, there_seconds, here_seconds / there_seconds)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
