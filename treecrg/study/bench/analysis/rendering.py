"""A table as CSV, Markdown and LaTeX. Names from a suite stay text in all three."""

import re
from collections.abc import Callable

from tabulate import tabulate

from treecrg.formats.display import MISSING, csv_text, printable
from treecrg.study.bench.analysis.measures import Measures
from treecrg.study.bench.analysis.tables import Column, Table

CREDIT = (
    "Numbers in brackets are those of Angulo and Dey's paper, for 15 blocks of 100 nodes on Gurobi 13, "
    "with 16 threads and 1,800 s."
)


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
    rows = [list(map(escaped, line.labels)) for line in table.lines]
    for row, line in zip(rows, table.lines, strict=True):
        for column in table.columns:
            row.append(
                _number(line.ours, column) + (f" [{_number(line.paper, column)}]" if line.paper else "")
            )
    alignment = ["left"] * len(table.labels) + ["right"] * len(table.columns)
    return tabulate(
        rows or [[""] * len(headings)], headings, style, colalign=alignment, disable_numparse=True
    )


def _number(values: Measures, column: Column) -> str:
    """A count, or a number that the paper gives without decimals, gains none."""
    return "/".join(
        MISSING if value is None else f"{value:.{0 if isinstance(value, int) else column.digits}f}"
        for value in map(values.get, column.fields)
    )
