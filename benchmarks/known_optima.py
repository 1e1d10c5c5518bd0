"""Solves a folder of instances with default settings, checks each optimum, and times peers in the same run.

The folder has an optima.csv. Its columns are `path` or `instance` (the stem of an .mps.gz), `optimum`, and
optionally a relative `tolerance`. A file with no optimum must be refused.
"""

import argparse
import csv
import fnmatch
import shlex
import sys
from pathlib import Path

from measure import Log, Row, alone, measured, print_header, print_row, ratio, solved


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as 'path-q20-*'")
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--alone", nargs="+", default=[], metavar="BACKEND", help="peers: these on their own")
    parser.add_argument("--factor", type=float, default=50, help="stop them at so many times our time")
    parser.add_argument("--peer", metavar="COMMAND", help="another peer; {stem} is the path less suffixes")
    parser.add_argument("--log", type=Path, help="keep the measurements here, and go on from them")
    return parser.parse_args()


def verdict(ours: Row, listed: dict[str, str]) -> str:
    if not listed["optimum"]:
        return "refused" if ours["status"] == "refused" else "WRONG"
    optimum = float(listed["optimum"])
    margin = float(listed.get("tolerance") or 1e-6) * max(1.0, abs(optimum))
    if ours["objective"] is None or ours["bound"] is None:
        return "WRONG"
    low, high = sorted([ours["objective"], ours["bound"]])
    if not low - margin <= optimum <= high + margin:
        return "WRONG"
    return "optimal" if ours["status"] == "optimal" else f"within {low:.8g} to {high:.8g}"


def main() -> int:
    options = parse()
    log, wrong = Log(options.log), 0
    peers = [*options.alone, *(["peer"] if options.peer else [])]
    totals = dict.fromkeys(["ours", *peers], 0.0)
    print_header("instance", "outcome", "method", "seconds", "GB", *(f"{peer} / ours" for peer in peers))
    for listed in csv.DictReader((options.folder / "optima.csv").read_text().splitlines()):
        model = options.folder / (listed.get("path") or f"{listed['instance']}.mps.gz")
        name = model.name.partition(".")[0]
        if not any(fnmatch.fnmatch(name, pattern) for pattern in options.only):
            continue
        ours = log.get(name, solved, model, "--time-limit", options.time_limit)
        limit = min(options.time_limit, options.factor * ours["seconds"])
        rows = [log.get(f"{name} {backend}", alone, model, backend, limit) for backend in options.alone]
        if options.peer:
            command = [word.format(stem=model.with_name(name)) for word in shlex.split(options.peer)]
            rows.append(log.get(f"{name} peer", measured, command))
        outcome = verdict(ours, listed)
        wrong += outcome == "WRONG"
        ratios = [ratio(row, ours) for row in rows]
        print_row(name, outcome, ours["method"], ours["seconds"], ours["gigabytes"], *ratios)
        for label, row in zip(totals, [ours, *rows], strict=True):
            totals[label] += row["seconds"]
    print("\nSeconds in all:", ", ".join(f"{label} {seconds:.1f}" for label, seconds in totals.items()))
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
