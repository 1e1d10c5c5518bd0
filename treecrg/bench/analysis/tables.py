"""The paper's six tables, each line with the paper's own numbers where it has that line."""

import math
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TypeAlias

import attrs

from treecrg.bench.analysis import measures
from treecrg.bench.analysis.measures import Measures, grouped
from treecrg.bench.job import Run
from treecrg.problems.topologies import TOPOLOGIES

Labels: TypeAlias = tuple[str, ...]

_PAPER_COUPLINGS = (20, 30, 40)
_SET_ENCODINGS = ("monomial", "reflected", "generalized")


@attrs.frozen
class Column:
    """Shows one field, or two as a fraction."""

    heading: str
    fields: tuple[str, ...]
    digits: int


@attrs.frozen
class Line:
    labels: Labels
    ours: Measures
    paper: Measures


@attrs.frozen(kw_only=True)
class Table:
    name: str
    title: str
    labels: Labels
    columns: Sequence[Column]
    lines: Sequence[Line]

    @property
    def fields(self) -> list[str]:
        return [field for column in self.columns for field in column.fields]


_SOLVED, _TIME = Column("Solved", ("solved", "runs"), 0), Column("Time (s)", ("time",), 1)
_GAPS = [Column("Gap (%)", ("gap",), 2), Column("Unsolved gap (%)", ("unsolved_gap",), 2)]
_EFFORT = {"outer": "Outer", "inner": "Inner", "inner_per_outer": "Inner/outer", "cuts": "Cuts"}
_DIVERSITY = {
    "budget_share": "Budget share",
    "density": "Density",
    "jaccard": "Jaccard",
    "near_duplicate": "Near duplicate",
    "nested": "Nested",
}
_OVERLAP = {
    "negative_only": "Negative only",
    "exact_match": "Exact match",
    "nearest": "Nearest",
    "nearest_negative": "Nearest negative",
}


def all_tables(runs: Sequence[Run]) -> list[Table]:
    common = [run for run in runs if not run.job.needs_star]
    crg = [run for run in runs if "crg" in (run.job.settings.method, run.finished_by) and not run.failed]
    with_rows = [run for run in crg if run.signatures and "coupling" in run.job.instance.source]
    by_method = ("Problem", "Method")
    return [
        _table(
            "common",
            "Common benchmark",
            by_method,
            [_SOLVED, _TIME, Column("Time solved (s)", ("time_solved",), 1), *_GAPS],
            ((labels, measures.performance(group)) for labels, group in _ranked(common)),
        ),
        _table(
            "iterations",
            "Mean iteration counts of CRG",
            by_method,
            [_SOLVED, *_columns(_EFFORT, 1)],
            ((labels, {**measures.performance(g), **measures.effort(g)}) for labels, g in _ranked(crg)),
        ),
        _table(
            "effects",
            "Effects of topology, coupling and stochastic weights",
            ("Factor", "Problem", "Value"),
            [_SOLVED, _TIME, *_GAPS],
            ((labels, measures.performance(group)) for labels, group in _by_factor(common)),
        ),
        _table(
            "stars",
            "Stars, with the methods made for them",
            by_method,
            [_SOLVED, _TIME, *_GAPS],
            (
                (labels, measures.performance(group))
                for labels, group in _ranked(run for run in runs if run.job.instance.is_star)
            ),
        ),
        _table(
            "diversity",
            "Signature diversity in the first round of rows",
            by_method,
            _columns(_DIVERSITY, 3),
            (
                (labels, measures.diversity(group))
                for labels, group in _by_method(
                    run for run in with_rows if run.job.settings.encoding in _SET_ENCODINGS
                ).items()
            ),
        ),
        _table(
            "overlap",
            "Generalized against Reflected in the first round of rows",
            ("Problem",),
            [Column("Instances", ("instances",), 0), *_columns(_OVERLAP, 3)],
            (((problem,), measures.overlap(pairs)) for problem, pairs in _pairs(with_rows)),
        ),
    ]


def _columns(headings: dict[str, str], digits: int) -> list[Column]:
    return [Column(heading, (field,), digits) for field, heading in headings.items()]


def _table(
    name: str, title: str, labels: Labels, columns: list[Column], lines: Iterable[tuple[Labels, Measures]]
) -> Table:
    table = Table(name=name, title=title, labels=labels, columns=columns, lines=[])

    def paper(labels: Labels) -> Measures:
        # A label such as "5 [20]" names the paper's line in its brackets.
        values = _published()[name].get(
            " ".join(label.rpartition("[")[2].rstrip("]") for label in labels), ()
        )
        return {
            f: None if math.isnan(value) else value for f, value in zip(table.fields, values, strict=False)
        }

    return attrs.evolve(table, lines=[Line(labels, ours, paper(labels)) for labels, ours in lines])


@cache
def _published() -> dict[str, dict[str, list[float]]]:
    return tomllib.loads(Path(__file__).with_name("published.toml").read_text(encoding="utf-8"))


def _by_method(runs: Iterable[Run]) -> dict[tuple[str, str], list[Run]]:
    groups = grouped(runs, lambda run: (run.job.instance.problem, run.job.method))
    return dict(sorted(groups.items(), key=lambda group: group[0][0]))


def _ranked(runs: Iterable[Run]) -> list[tuple[tuple[str, str], list[Run]]]:
    return sorted(_by_method(runs).items(), key=lambda group: (group[0][0], measures.rank(group[1])))


def _by_factor(runs: Sequence[Run]) -> Iterator[tuple[Labels, list[Run]]]:
    graphs = [run for run in runs if "topology" in run.job.instance.source]
    couplings = sorted({run.job.instance.source["coupling"] for run in graphs})
    names = {coupling: str(coupling) for coupling in couplings}
    if len(couplings) == len(_PAPER_COUPLINGS) and not set(couplings) & set(_PAPER_COUPLINGS):
        names = {ours: f"{ours} [{theirs}]" for ours, theirs in zip(couplings, _PAPER_COUPLINGS, strict=True)}
    with_variants = [run for run in graphs if run.job.instance.source["topology"] in ("star", "binary")]
    factors: list[tuple[str, list[Run], dict[object, str]]] = [
        ("topology", graphs, {topology: topology for topology in TOPOLOGIES}),
        ("coupling", graphs, names),
        ("stochastic", with_variants, {True: "true", False: "false"}),
    ]
    for factor, among, values in factors:
        for problem, own in sorted(grouped(among, lambda run: run.job.instance.problem).items()):
            for value, name in values.items():
                if group := [run for run in own if run.job.instance.source[factor] == value]:
                    yield (factor, problem, name), group


def _pairs(runs: Sequence[Run]) -> Iterator[tuple[str, list[tuple[Run, Run]]]]:
    """For each problem, the Generalized and Reflected runs that differ in nothing else."""
    for problem, own in sorted(grouped(runs, lambda run: run.job.instance.problem).items()):
        alike = grouped(
            own, lambda run: (run.job.instance.name, attrs.evolve(run.job.settings, encoding="auto"))
        )
        by_encoding = [{str(run.job.settings.encoding): run for run in group} for group in alike.values()]
        both = [found for found in by_encoding if {"generalized", "reflected"} <= found.keys()]
        if both:
            yield problem, [(found["generalized"], found["reflected"]) for found in both]
