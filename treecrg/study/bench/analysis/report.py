"""Writes a folder's tables and figures, and one page that shows them all."""

import importlib.util
import warnings
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from treecrg.formats import outputs
from treecrg.formats.display import counted, csv_text
from treecrg.study.bench.analysis.rendering import as_csv, as_latex, as_markdown, markdown_text
from treecrg.study.bench.analysis.tables import all_tables
from treecrg.study.bench.job import Run
from treecrg.study.bench.store import make_folder
from treecrg.study.bench.suite import Suite

_PAPER = (
    'The paper is "Decomposition of Sparse Integer Programs via Nonlinear Edge Encodings and Column-and-Row '
    'Generation", by Gustavo Angulo and Santanu S. Dey.'
)
_COSTS = ("seconds", "cpu_seconds", "peak_memory", "iterations", "cuts")
_RUN_FIELDS = ("status", "objective", "bound", "gap", *_COSTS)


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
        page += [
            "## Figures\n",
            *(f"![{name}](figures/{name}.png)\n" for name in _draw(runs, folder / "figures")),
        ]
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
