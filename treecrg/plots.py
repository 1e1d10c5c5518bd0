"""The report of a run, and its plots one by one for notebooks. None needs an extra."""

from os import PathLike
from pathlib import Path

from treecrg.formats.outputs import check_outputs, write_text
from treecrg.report.bounds_chart import draw_bounds
from treecrg.report.charts import draw_phases, draw_rows, draw_tree
from treecrg.report.markup import Plot, as_plot
from treecrg.report.page import page_text
from treecrg.run.result import Result

__all__ = ["Plot", "plot_bounds", "plot_phases", "plot_rows", "plot_tree", "write_report"]


def plot_bounds(result: Result) -> Plot:
    """The proved bound, the best solution and the master's estimate over time."""
    return as_plot(draw_bounds(result))


def plot_tree(result: Result) -> Plot:
    """The tree of blocks, with the width of each boundary."""
    return as_plot(draw_tree(result))


def plot_rows(result: Result) -> Plot:
    """The generated rows on each edge, in CRG's last master."""
    return as_plot(draw_rows(result))


def plot_phases(result: Result) -> Plot:
    """The time by phase."""
    return as_plot(draw_phases(result))


def write_report(result: Result, path: str | PathLike[str]) -> None:
    """Write the page of `--report`.

    Raises:
        InputError: If the file cannot be written.
    """
    check_outputs([Path(path)])
    write_text(Path(path), page_text(result))
