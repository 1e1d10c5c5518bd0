"""The report of a run, and its plots one by one for notebooks. None needs an extra."""

from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import tostring

import attrs

from treecrg.formats.outputs import check_outputs, write_text
from treecrg.report.bounds_chart import draw_bounds
from treecrg.report.charts import draw_phases, draw_rows, draw_tree
from treecrg.report.page import page_text
from treecrg.run.result import Result

__all__ = ["Plot", "plot_bounds", "plot_phases", "plot_rows", "plot_tree", "write_report"]


@attrs.frozen
class Plot:
    """A drawing, which a notebook shows by itself."""

    svg: str = attrs.field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as an SVG file."""
        write_text(Path(path), self.svg + "\n")

    def _repr_svg_(self) -> str:
        return self.svg


def plot_bounds(result: Result) -> Plot:
    """The proved bound, the best solution and the master's estimate over time."""
    return Plot(tostring(draw_bounds(result), encoding="unicode"))


def plot_tree(result: Result) -> Plot:
    """The tree of blocks, with the width of each boundary."""
    return Plot(tostring(draw_tree(result), encoding="unicode"))


def plot_rows(result: Result) -> Plot:
    """The generated rows on each edge, in CRG's last master."""
    return Plot(tostring(draw_rows(result), encoding="unicode"))


def plot_phases(result: Result) -> Plot:
    """The time by phase."""
    return Plot(tostring(draw_phases(result), encoding="unicode"))


def write_report(result: Result, path: str | PathLike[str]) -> None:
    """Write the page of `--report`.

    Raises:
        InputError: If the file cannot be written.
    """
    check_outputs([Path(path)])
    write_text(Path(path), page_text(result))
