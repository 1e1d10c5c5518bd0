"""The paper's 36 classes with default settings; the solvers alone, an ablation and two workers on a few."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from measure import Log, Row, alone, print_header, print_row, solved

from treecrg.run.settings import PRESETS

SECONDS, GIGABYTES = 300, 4
PEER_SECONDS, ABLATION_SECONDS = 30, 20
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
    def __init__(self, folder: Path, seed: int, log: Log) -> None:
        self._folder, self._seed, self._log = folder, seed, log

    def classes(self) -> None:
        print_header("class", "objective", "bound", "gap", "seconds", "GB")
        for each in CLASSES:
            row = self._ours(each)
            values = (f"{row['objective']:g}", f"{row['bound']:g}", f"{row['gap']:.2%}")
            print_row(each, *values, row["seconds"], row["gigabytes"])
        for problem in PROBLEMS:
            rows = [self._ours(each) for each in CLASSES if each.problem == problem]
            closed, gap = sum(row["status"] == "optimal" for row in rows), mean(row["gap"] for row in rows)
            print(f"\n{problem}: {closed} of {len(rows)} closed, mean gap {gap:.2%}")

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

    def _ours(self, each: Class, workers: int = 2) -> Row:
        flags = ["--time-limit", SECONDS, "--memory-limit", GIGABYTES, "--workers", workers]
        return self._log.get(f"{each} on {workers}", lambda: solved(self._model(each), *flags))

    def _model(self, each: Class) -> Path:
        stem = self._folder / f"class{CLASSES.index(each)}"
        if not stem.with_suffix(".mps").exists():
            *stochastic, topology = each.tree.split()
            flags = ["--topology", topology, "--coupling", each.coupling, "--seed", self._seed, "--out", stem]
            command = ["generate", each.problem, *flags, *(f"--{word}" for word in stochastic)]
            subprocess.run(
                [sys.executable, "-m", "treecrg", *map(str, command)], check=True, capture_output=True
            )
        return stem.with_suffix(".mps")


def ablations() -> Iterator[str]:
    """Each part of `fast` replaced by the paper's, then each fixed family in place of `auto`."""
    yield from (f'{part} = "{value}"' for part, value in PRESETS["paper"].items())
    yield from (f'encoding = "{name}"' for name in ENCODINGS)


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
    tables = ["classes", "peers", "ablation", "workers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seed", type=int, default=101, help="the solver was tuned on seeds 0 to 2")
    parser.add_argument("--log", type=Path, help="keep the measurements here, and go on from them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder), options.seed, Log(options.log))
        for table in options.tables:
            getattr(study, table)()
            print()


if __name__ == "__main__":
    main()
