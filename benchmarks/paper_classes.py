"""The paper's 36 classes with default settings; on a few, the solvers alone, an ablation and more."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from measure import Log, Row, alone, measured, print_header, print_row, solved

from treecrg.run.settings import PRESETS

SECONDS, GIGABYTES = 300, 4
PEER_SECONDS, ABLATION_SECONDS, KILLED_SECONDS = 30, 20, 60
PROBLEMS, COUPLINGS = ("stable-set", "dominating-set"), (20, 30, 40)
TREES = ("star", "stochastic star", "binary", "stochastic binary", "path", "random")
ENCODINGS = ("monomial", "reflected", "generalized", "vertex")


class Class(NamedTuple):
    problem: str
    tree: str
    coupling: int

    def __str__(self) -> str:
        return f"{self.problem}, {self.tree}, q = {self.coupling}"


CLASSES = [Class(problem, tree, q) for problem, q, tree in product(PROBLEMS, COUPLINGS, TREES)]
SAMPLE = [Class(problem, *shape) for problem in PROBLEMS for shape in (("star", 20), ("path", 20))]
LONG = [Class("stable-set", "random", 40), *(Class("dominating-set", tree, 30) for tree in TREES[3:])]
ABLATED = [Class("stable-set", "binary", 30), Class("dominating-set", "path", 20)]


class Study:
    """Only the table of classes has every seed. The others have the first."""

    def __init__(self, folder: Path, seeds: list[int], log: Log) -> None:
        self._folder, self._seeds, self._log = folder, seeds, log

    def classes(self) -> None:
        runs = {(each, seed): self._ours(each, seed) for seed in self._seeds for each in CLASSES}
        columns = list(product(PROBLEMS, COUPLINGS))

        def of(problem: str, coupling: int, trees: Sequence[str]) -> list[Row]:
            return [runs[Class(problem, tree, coupling), seed] for tree in trees for seed in self._seeds]

        print_header("tree", *(f"{problem}, q = {coupling}" for problem, coupling in columns))
        for tree in TREES:
            print_row(tree, *(summary(of(*column, [tree])) for column in columns))
        print_row("closed", *(sum(map(is_closed, of(*column, TREES))) for column in columns))
        print_row("mean gap", *(f"{mean(row['gap'] for row in of(*c, TREES)):.2%}" for c in columns))
        print(f"\nMost memory: {max(row['gigabytes'] for row in runs.values()):.1f} GB")

    def peers(self) -> None:
        print_header("class", "treecrg", "HiGHS alone", "SCIP alone")
        for each in SAMPLE:
            rows = [
                self._log.get(f"{each} {backend}", alone, self._model(each), backend, PEER_SECONDS)
                for backend in ("highs", "scip")
            ]
            print_row(each, *map(outcome, [self._ours(each), *rows]))

    def ablation(self) -> None:
        print_header("setting", *map(str, ABLATED))
        print_row("the defaults", *(outcome(self._ours(each)) for each in ABLATED))
        config = self._folder / "ablation.toml"
        for setting in ablations():
            config.write_text(setting)
            flags = ["--config", config, "--time-limit", ABLATION_SECONDS]
            rows = [self._log.get(f"{each} {setting}", solved, self._model(each), *flags) for each in ABLATED]
            print_row(f"`{setting}`", *map(outcome, rows))

    def workers(self) -> None:
        print_header("class", "one worker", "two workers", "ratio")
        pairs = []
        for each in LONG:
            one, two = self._ours(each, workers=1), self._ours(each)
            print_row(each, outcome(one), outcome(two), one["seconds"] / two["seconds"])
            pairs.append((one["seconds"], two["seconds"]))
        one, two = map(sum, zip(*pairs, strict=True))
        print_row("in all", f"{one:.1f} s", f"{two:.1f} s", one / two)

    def resuming(self) -> None:
        print_header("class", "unbroken", f"killed every {KILLED_SECONDS} s", "runs")
        for each in CLASSES:
            if is_closed(whole := self._ours(each)) and whole["seconds"] > 2 * KILLED_SECONDS:
                row = self._log.get(f"{each} killed", self._killed, each, 3 * whole["seconds"])
                print_row(
                    each, outcome(whole), f"{row['seconds']:.1f} s" if row["closed"] else "open", row["runs"]
                )
                return

    def _killed(self, each: Class, most: float) -> Row:
        command = [sys.executable, "-m", "treecrg", "solve", str(self._model(each))]
        runs: list[Row] = []
        while not (runs and runs[-1]["exit"] == 0) and len(runs) * KILLED_SECONDS < most:
            runs.append(measured([*command, f"--checkpoint={self._folder / 'checkpoint'}"], KILLED_SECONDS))
        return {
            "closed": runs[-1]["exit"] == 0,
            "runs": len(runs),
            "seconds": sum(r["seconds"] for r in runs),
        }

    def _ours(self, each: Class, seed: int | None = None, workers: int = 2) -> Row:
        seed = self._seeds[0] if seed is None else seed
        flags = ["--time-limit", SECONDS, "--memory-limit", GIGABYTES, "--workers", workers]
        name = f"{each}, seed {seed} on {workers}"
        return self._log.get(name, lambda: solved(self._model(each, seed), *flags))

    def _model(self, each: Class, seed: int | None = None) -> Path:
        seed = self._seeds[0] if seed is None else seed
        stem = self._folder / f"class{CLASSES.index(each)}-{seed}"
        if not stem.with_suffix(".mps").exists():
            *stochastic, topology = each.tree.split()
            flags = ["--topology", topology, "--coupling", each.coupling, "--seed", seed, "--out", stem]
            command = ["generate", each.problem, *flags, *(f"--{word}" for word in stochastic)]
            subprocess.run(
                [sys.executable, "-m", "treecrg", *map(str, command)], check=True, capture_output=True
            )
        return stem.with_suffix(".mps")


def ablations() -> Iterator[str]:
    """Each part of `fast` replaced by the paper's, then each fixed family in place of `auto`."""
    yield from (f'{part} = "{value}"' for part, value in PRESETS["paper"].items())
    yield from (f'encoding = "{name}"' for name in ENCODINGS)


def is_closed(row: Row) -> bool:
    return row["status"] == "optimal"


def summary(rows: list[Row]) -> str:
    """The median time of those that closed, and the number of the others."""
    times = [row["seconds"] for row in rows if is_closed(row)]
    left = len(rows) - len(times)
    return ", ".join([f"{median(times):.1f}" for _ in times[:1]] + [f"{left} open"] * bool(left))


def outcome(row: Row) -> str:
    if row["status"] == "optimal":
        return f"{row['seconds']:.1f} s"
    return (
        "no solution"
        if row["objective"] is None
        else "no bound"
        if row["gap"] is None
        else f"gap {row['gap']:.1%}"
    )


def main() -> None:
    tables = ["classes", "peers", "ablation", "workers", "resuming"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 106), help="0 to 2 were tuned on")
    parser.add_argument("--log", type=Path, help="keep the measurements here, and go on from them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder), list(options.seeds), Log(options.log))
        for table in options.tables:
            getattr(study, table)()
            print()


if __name__ == "__main__":
    main()
