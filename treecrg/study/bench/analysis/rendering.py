"""A table as CSV, Markdown and LaTeX. Names from a suite stay text in all three."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from treecrg.formats.display import MISSING, printable
from treecrg.formats.tables import as_text
from treecrg.study.bench.analysis.measures import Measures
from treecrg.study.bench.analysis.tables import Column, Table

CREDIT = (
    "Numbers in brackets are those of Angulo and Dey's paper, for 15 blocks of 100 nodes on Gurobi 13, "
    "with 16 threads and 1,800 s."
)
_LATEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "]": "{]}",
}


def as_csv(table: Table) -> str:
    """One number in each cell; the paper's are in the columns named `paper_`."""
    fields = table.fields
    heading = [*map(str.lower, table.labels), *fields, *(f"paper_{field}" for field in fields)]
    rows = [[*line.labels, *map(line.ours.get, fields), *map(line.paper.get, fields)] for line in table.lines]
    return csv_text([heading, *rows])


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return printable(as_text(value))
        return f"{value:.12g}" if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def as_markdown(table: Table) -> str:
    if not table.lines:
        return f"## {table.title}\n\nNo run has the data for this table.\n"
    heading, *rows = ([markdown_text(cell) for cell in row] for row in _cells(table))
    rule = ["---"] * len(table.labels) + ["---:"] * len(table.columns)
    lines = [f"| {' | '.join(row)} |" for row in (heading, rule, *rows)]
    return "\n".join([f"## {table.title}", "", *lines, *(["", CREDIT] if _cites(table) else [])]) + "\n"


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_<>|&!$~]|(?<=\])[(\[]", r"\\\g<0>", printable(text))


def as_latex(table: Table) -> str:
    """Needs the package booktabs."""
    heading, *rows = (" & ".join(map(_latex_text, row)) + r" \\" for row in _cells(table))
    caption = _latex_text(f"{table.title}. {CREDIT}" if _cites(table) else f"{table.title}.")
    lines = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(table.labels)}{'r' * len(table.columns)}}}"]
    lines += [r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in printable(text))


def _cites(table: Table) -> bool:
    return any(line.paper for line in table.lines)


def _cells(table: Table) -> list[list[str]]:
    rows = [[*table.labels, *(column.heading for column in table.columns)]]
    for line in table.lines:
        rows.append(list(line.labels))
        for column in table.columns:
            theirs = f" [{_number(line.paper, column)}]" if line.paper else ""
            rows[-1].append(_number(line.ours, column) + theirs)
    return rows


def _number(values: Measures, column: Column) -> str:
    """A count, or a number that the paper gives without decimals, gains none."""
    numbers = [values.get(field) for field in column.fields]
    return "/".join(
        MISSING if value is None else f"{value:.{0 if isinstance(value, int) else column.digits}f}"
        for value in numbers
    )
