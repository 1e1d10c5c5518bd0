"""Runs treecrg and the solvers alone on the same models, and prints a Markdown table with the losses marked.

A SOURCE is a model file, a folder that is searched for models, or a family of `treecrg generate` with any of
its flags, such as "facility-location --scenarios 200". By default it is the five applications. An optima.csv
beside or above a model is checked. Its columns are `path` or `instance`, `optimum` and perhaps `tolerance`.

Each run has a fresh process, and times are the whole process's. A peer is given the flat model as an MPS
file, the gap and the time limit, and keeps its other defaults. The exit status is 1 if treecrg is wrong.
"""

import argparse
import csv
import fnmatch
import glob
import importlib.util
import json
import math
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from measure import Log, Row, measured_with_result, print_header, print_row
from peers import MODULES

APPLICATIONS = ["facility-location", "network-design", "unit-commitment", "lot-sizing", "temporal-knapsack"]
EARLY = 10
"""The seconds at which the best objective so far is noted."""
_SUFFIXES = {".smps": 0, ".cor": 1, ".core": 1, ".mps": 2, ".lp": 3}
_PACKED = {".gz", ".bz2", ".xz", ".zip"}
_RATIO, _GAP_SLACK, _TIME_SLACK = 1.25, 0.001, 2.0
_PROVED = ("optimal", "infeasible", "unbounded")
# In a process of its own, since a child's peak memory starts from its parent's.
_FLATTEN = """
import attrs, json, sys, treecrg
from treecrg.formats import write_mps
model = treecrg.read(sys.argv[1]).model
variables, rows = [f"x{i}" for i in range(len(model.variables))], [f"r{i}" for i in range(len(model.rows))]
write_mps(attrs.evolve(model, variables=variables, rows=rows), sys.argv[2])
print(json.dumps({"sign": model.sign, "integer": bool(model.program.integer.all())}))
"""


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sources", nargs="*", default=APPLICATIONS, metavar="SOURCE")
    add("--peers", nargs="*", default=["highs"], choices=MODULES, help="cpsat runs on pure integer models")
    add("--time-limit", type=float, default=30, metavar="S", help="for each run (default: 30)")
    add("--gap", type=float, default=1e-6, metavar="G", help="relative, for every solver (default: 1e-6)")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="names to run, such as 'tkp/U*' or U73")
    add("--no-dec", action="store_true", help="hide the .dec files, so that treecrg finds the blocks")
    add("--flags", type=shlex.split, default=[], help="more for treecrg, as in --flags='--backend scip'")
    add("--factor", type=float, metavar="N", help="stop a peer at N times the time in which treecrg closed")
    add(
        "--log", type=Path, metavar="FILE", help="keep the measurements in this JSONL file, and go on from it"
    )
    add("--rerun", action="store_true", help="measure treecrg again, and keep the peers' runs from the log")
    options = parser.parse_args()
    for peer in options.peers:
        if importlib.util.find_spec(MODULES[peer]) is None:
            parser.error(f"{peer} needs `pip install {MODULES[peer]}`")
    return options


def bare(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKED else path


def models_in(folder: Path) -> list[Path]:
    """One file for each model: of an SMPS set its index or core, and MPS rather than LP."""
    ranked = [
        (_SUFFIXES.get(bare(path).suffix.lower()), path) for path in folder.rglob("*") if path.is_file()
    ]
    best: dict[Path, Path] = {}
    for _, path in sorted(pair for pair in ranked if pair[0] is not None):
        best.setdefault(bare(path).with_suffix(""), path)
    return sorted(best.values())


def instances(sources: list[str]) -> Iterator[tuple[str, Path | list[str]]]:
    """Each one's name, and its file or the arguments that generate it."""
    for source in sources:
        path = Path(source).absolute()
        if not path.exists():
            yield source, shlex.split(source)
        for model in models_in(path) if path.is_dir() else [path] if path.exists() else []:
            yield f"{model.parent.name}/{bare(model).stem}", model


def known_optimum(model: Path) -> tuple[float, float] | None:
    """The optimum in the nearest optima.csv that lists the model, and the margin within which it holds."""
    stem = bare(model).with_suffix("")
    for table in filter(Path.is_file, (folder / "optima.csv" for folder in model.parents)):
        for line in csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()):
            listed = (
                bare(Path(line["path"])).with_suffix("") if line.get("path") else line.get("instance", "")
            )
            if table.parent / listed == stem and line.get("optimum"):
                optimum = float(line["optimum"])
                return optimum, float(line.get("tolerance") or 1e-6) * max(1.0, abs(optimum))
    return None


class Case:
    """One model's runs. Its files are made only if the log lacks a run."""

    def __init__(self, source: Path | list[str], folder: Path, options: argparse.Namespace) -> None:
        self.source, self.folder, self.options = source, folder, options
        self.key = str(source) if isinstance(source, Path) else shlex.join(source)

    @cached_property
    def model(self) -> Path:
        if isinstance(self.source, Path):
            return self.source
        command = [
            sys.executable,
            "-m",
            "treecrg",
            "generate",
            *self.source,
            f"--out={self.folder / 'model'}",
        ]
        if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
            sys.exit(f"{self.key!r} is neither a file nor a model that `treecrg generate` makes")
        return self.folder / "model.mps"

    @cached_property
    def flat(self) -> Row:
        """The sense and kind of the model in flat.mps; empty if it cannot be read."""
        command = [sys.executable, "-c", _FLATTEN, self.model, self.folder / "flat.mps"]
        return json.loads(subprocess.run(command, capture_output=True, check=False).stdout or "{}")

    def ours(self) -> Row:
        model = self.model
        if self.options.no_dec and list(model.parent.glob(f"{glob.escape(bare(model).stem)}.dec*")):
            (self.folder / "alone").mkdir()
            model = Path(shutil.copy(model, self.folder / "alone"))
        return self._run(["-m", "treecrg", "solve", model], self.options.time_limit, self.options.flags)

    def peer(self, name: str, limit: float) -> Row:
        if not self.flat or (name == "cpsat" and not self.flat["integer"]):
            return {"status": "skipped"}
        command = [Path(__file__).with_name("peers.py"), name, self.folder / "flat.mps"]
        return self._run(command, limit, [], self.flat["sign"])

    def _run(self, command: list[object], limit: float, flags: list[str], sign: float = 1.0) -> Row:
        limits = ["--time-limit", limit, "--gap", self.options.gap]
        row, result = measured_with_result([*command, *limits, *flags], patience=3 * limit + 60)
        sign = -1.0 if result.get("sense") == "max" else sign
        records = [*result.get("history", []), result]
        early = [r["objective"] for r in records if r.get("objective") is not None and r["seconds"] <= EARLY]
        row |= {key: result.get(key) for key in ("status", "method", "objective", "bound")}
        return row | {"sign": sign, "limit": limit, "early": min(early, key=lambda v: sign * v, default=None)}


def gap(row: Row) -> float:
    """By one formula for every solver."""
    if row["objective"] is None or row["bound"] is None:
        return math.inf
    return abs(row["objective"] - row["bound"]) / max(abs(row["objective"]), 1e-9)


def contradicts(row: Row, low: float, high: float, sign: float) -> bool:
    """Whether a run's claims rule out an optimum from `low` to `high`, which are minimised values."""
    objective = math.inf if row["objective"] is None else sign * row["objective"]
    bound = -math.inf if row["bound"] is None else sign * row["bound"]
    return row["status"] in ("infeasible", "unbounded") or objective < low or bound > high


def is_wrong(row: Row, known: tuple[float, float] | None) -> bool:
    if known is None:
        return False
    optimum, margin = row["sign"] * known[0], known[1]
    return contradicts(row, optimum - margin, optimum + margin, row["sign"])


def disagree(ours: Row, peer: Row) -> bool:
    """Whether either's bound or status rules out the other's solution."""
    for finder, prover in ((ours, peer), (peer, ours)):
        if (found := finder["objective"]) is not None and prover["status"] != "unbounded":
            high = finder["sign"] * found + 1e-5 * max(1.0, abs(found))
            if contradicts(prover, -math.inf, high, finder["sign"]):
                return True
    return False


def outcome(ours: Row, peer: Row) -> str:
    """A loss is a gap or a time beyond 1.25 times the peer's, with a tenth of a point or 2 s to spare."""

    def behind(one: Row, other: Row) -> bool:
        if other["status"] in _PROVED:
            return one["status"] not in _PROVED or one["seconds"] > _RATIO * other["seconds"] + _TIME_SLACK
        if one["status"] in _PROVED:
            return False
        empty_handed = one["objective"] is None and other["objective"] is not None
        return empty_handed or gap(one) > _RATIO * gap(other) + _GAP_SLACK

    if peer["status"] in ("crashed", "refused"):
        return "void"
    if disagree(ours, peer):
        return "**DISAGREE**"
    return "**LOSS**" if behind(ours, peer) else "win" if behind(peer, ours) else "tie"


def cells(row: Row, wrong: bool) -> list[str]:
    if row["status"] == "skipped":
        return [""] * 5
    objective, early = ("none" if row[key] is None else f"{row[key]:.9g}" for key in ("objective", "early"))
    is_open = row["status"] == "time_limit" and math.isfinite(gap(row))
    standing = (
        f"{100 * gap(row):.3g}%" if is_open else "none" if row["status"] == "time_limit" else row["status"]
    )
    return [
        f"**WRONG** {objective}" if wrong else objective,
        early,
        standing,
        f"{row['seconds']:.1f}",
        f"{row['gigabytes']:.2f}",
    ]


def runs(case: Case, log: Log) -> tuple[Row, dict[str, Row]]:
    options = case.options
    key = shlex.join([case.key, f"gap={options.gap:g}", f"limit={options.time_limit:g}"])
    our_key = shlex.join(["treecrg", *["--no-dec"] * options.no_dec, *options.flags]) + f" {key}"
    ours, limit = log.get(our_key, case.ours, stale=lambda _: options.rerun), options.time_limit
    if options.factor and ours["status"] in _PROVED:
        limit = min(limit, options.factor * ours["seconds"])

    def stopped_too_soon(row: Row) -> bool:
        return row["status"] == "time_limit" and row["limit"] < 0.8 * limit

    return ours, {
        p: log.get(f"{p} {key}", case.peer, p, limit, stale=stopped_too_soon) for p in options.peers
    }


def main() -> int:
    options = parse()
    log, wrong = Log(options.log), 0
    tallies = {peer: Counter[str]() for peer in options.peers}
    columns = ["objective", f"at {EARLY} s", "gap", "s", "GB"]
    peer_columns = (
        title for p in options.peers for title in (f"{p} objective", *columns[1:], f"against {p}")
    )
    print_header("model", "method", *columns, *peer_columns)
    for name, source in instances(options.sources):
        if not any(fnmatch.fnmatch(name, p) or fnmatch.fnmatch(name, f"*/{p}") for p in options.only):
            continue
        with tempfile.TemporaryDirectory() as folder:
            ours, peers = runs(Case(source, Path(folder), options), log)
        known = known_optimum(source) if isinstance(source, Path) else None
        wrong += is_wrong(ours, known)
        line = [name.replace("|", "\\|"), ours["method"] or "", *cells(ours, is_wrong(ours, known))]
        for peer, row in peers.items():
            ran = row["status"] != "skipped"
            line += [*cells(row, ran and is_wrong(row, known)), outcome(ours, row) if ran else ""]
            tallies[peer].update([line[-1].strip("*").lower()] * ran)
        print_row(*line)
    print()
    for peer, tally in tallies.items():
        print(
            f"Against {peer}:",
            ", ".join(f"{word} {count}" for word, count in tally.most_common()) or "no run",
        )
    print(f"Results of treecrg that contradict a listed optimum: {wrong}")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
