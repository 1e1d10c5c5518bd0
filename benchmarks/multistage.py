"""Times default settings against HiGHS alone on generated multistage facility expansion."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Log, alone, print_header, print_row, ratio, solved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sizes", nargs="+", metavar="SIZE", help="stages:branching:facilities:customers:seed, as 4:3:8:20:1"
    )
    parser.add_argument("--factor", type=float, default=6, help="stop HiGHS at so many times our time")
    parser.add_argument("--at-least", type=float, default=61, help="but not before so many seconds")
    parser.add_argument("--log", type=Path, help="keep the measurements here, and go on from them")
    options = parser.parse_args()
    log = Log(options.log)
    print_header("size", "status", "method", "seconds", "HiGHS seconds", "HiGHS gap", "HiGHS / ours")
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.mps")
        for size in options.sizes:
            names = ("stages", "branching", "facilities", "customers", "seed")
            flags = [f"--{name}={value}" for name, value in zip(names, size.split(":"), strict=True)]
            command = ["treecrg", "generate", "facility-expansion", *flags, f"--out={model.with_suffix('')}"]
            subprocess.run([sys.executable, "-m", *command], check=True, stdout=subprocess.DEVNULL)
            ours = log.get(size, solved, model)
            limit = max(options.at_least, options.factor * ours["seconds"])
            peer = log.get(f"{size} highs", alone, model, "highs", limit)
            gap = "none" if peer["gap"] is None else f"{peer['gap']:.1%}"
            print_row(
                size, ours["status"], ours["method"], ours["seconds"], peer["seconds"], gap, ratio(peer, ours)
            )


if __name__ == "__main__":
    main()
