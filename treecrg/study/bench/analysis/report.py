"""Writes a folder's tables and figures, and one page that shows them. Names from a suite stay text."""

import importlib.util
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from tabulate import tabulate

from treecrg.formats import outputs
from treecrg.formats.display import MISSING, counted, csv_text, printable
from treecrg.study.bench.analysis.measures import Measures
from treecrg.study.bench.analysis.tables import Column, Line, Table, all_tables
from treecrg.study.bench.job import Run
from treecrg.study.bench.store import make_folder
from treecrg.study.bench.suite import Suite

_PAPER = (
    'The paper is "Decomposition of Sparse Integer Programs via Nonlinear Edge Encodings and Column-and-Row '
    'Generation", by Gustavo Angulo and Santanu S. Dey.'
)
_COSTS = ("seconds", "cpu_seconds", "peak_memory", "iterations", "cuts")
_RUN_FIELDS = ("status", "objective", "bound", "gap", *_COSTS)
CREDIT = (
    "Numbers in brackets are those of Angulo and Dey's paper, for 15 blocks of 100 nodes on Gurobi 13, "
    "with 16 threads and 1,800 s."
)


def write_report(
    suite: Suite, stored: Mapping[tuple[str, str, int], Run], folder: Path, tell: Callable[[str], None]
) -> None:
    runs = [stored[job.key] for job in suite.jobs if job.key in stored]
    summary = _summary(suite, runs)
    page = [f"# {markdown_text(suite.name)}\n", *(f"{markdown_text(line)}\n" for line in [*summary, _PAPER])]
    make_folder(folder / "tables")
    for table in all_tables(runs):
        for suffix, render in ((".csv", as_csv), (".md", as_markdown), (".tex", as_latex)):
            outputs.write_text(folder / "tables" / f"{table.name}{suffix}", render(table))
        page.append(as_markdown(table))
    rows: list[tuple[Any, ...]] = [(*run.job.key, *attrgetter(*_RUN_FIELDS)(run)) for run in runs]
    outputs.write_text(folder / "runs.csv", csv_text(["instance", "method", "seed", *_RUN_FIELDS], rows))
    if importlib.util.find_spec("matplotlib") is None:
        summary.append("The figures need matplotlib: pip install matplotlib, and run this command again.")
    else:
        names = _draw(runs, folder / "figures")
        page += ["## Figures\n", *(f"![{name}](figures/{name}.png)\n" for name in names)]
    outputs.write_text(folder / "report.md", "\n".join(page))
    for line in [*summary, f"The report is {folder / 'report.md'}"]:
        tell(line)


def _summary(suite: Suite, runs: Sequence[Run]) -> list[str]:
    solved, failed = sum(run.solved for run in runs), sum(run.failed for run in runs)
    lines = [f"{len(runs):,} of the suite's {counted(len(suite.jobs), 'run')} made, and {solved:,} solved."]
    if failed:
        lines.append(f"{counted(failed, 'run')} FAILED, counted as unsolved; --retry repeats failed runs.")
    versions = sorted({f"{name} {version}" for run in runs for name, version in run.versions.items()})
    machines = sorted({run.machine for run in runs})
    lines.append(f"Made with {', '.join(versions)} on {' and '.join(machines)}.")
    if len(machines) > 1 or len(versions) > len({name for run in runs for name in run.versions}):
        lines.append("The runs differ in their machine or versions, so their times may not compare.")
    return lines


def _draw(runs: Sequence[Run], folder: Path) -> list[str]:
    from treecrg.study.bench.analysis.figures import all_figures

    make_folder(folder)
    names = []
    for name, figure in all_figures(runs):
        with outputs.replacing(folder / f"{name}.png") as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(draft, format="png", dpi=150)
        names.append(name)
    return names


def as_csv(table: Table) -> str:
    """One number in each cell; the paper's are in the columns named `paper_`."""
    fields = table.fields
    rows = [[*line.labels, *map(line.ours.get, fields), *map(line.paper.get, fields)] for line in table.lines]
    return csv_text([*map(str.lower, table.labels), *fields, *(f"paper_{field}" for field in fields)], rows)


def as_markdown(table: Table) -> str:
    body = _grid(table, "pipe", markdown_text) if table.lines else "No run has the data for this table."
    return "\n\n".join([f"## {table.title}", body, *_credit(table)]) + "\n"


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_<>|&!$~]|(?<=\])[(\[]", r"\\\g<0>", printable(text))


def as_latex(table: Table) -> str:
    """Needs the package booktabs."""
    caption = " ".join([f"{table.title}.", *_credit(table)])
    start = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
    return "\n".join([*start, _grid(table, "latex_booktabs", printable), r"\end{table}"]) + "\n"


def _credit(table: Table) -> list[str]:
    return [CREDIT] if any(line.paper for line in table.lines) else []


def _grid(table: Table, style: str, escaped: Callable[[str], str]) -> str:
    headings = [*table.labels, *(column.heading for column in table.columns)]
    rows = [[*map(escaped, line.labels), *(_cell(line, c) for c in table.columns)] for line in table.lines]
    alignment = ["left"] * len(table.labels) + ["right"] * len(table.columns)
    return tabulate(
        rows or [[""] * len(headings)], headings, style, colalign=alignment, disable_numparse=True
    )


def _cell(line: Line, column: Column) -> str:
    return _number(line.ours, column) + (f" [{_number(line.paper, column)}]" if line.paper else "")


def _number(values: Measures, column: Column) -> str:
    """A count, or a number that the paper gives without decimals, gains none."""
    return "/".join(
        MISSING if value is None else f"{value:.{0 if isinstance(value, int) else column.digits}f}"
        for value in map(values.get, column.fields)
    )
