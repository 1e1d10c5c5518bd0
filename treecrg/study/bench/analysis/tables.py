"""The paper's six tables, each line with the paper's own numbers where it has that line."""

import math
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TypeAlias, TypeVar

import attrs

from treecrg.problems.graphs import TOPOLOGIES
from treecrg.study.bench.analysis import measures
from treecrg.study.bench.analysis.measures import Measures, grouped
from treecrg.study.bench.job import Run

Labels: TypeAlias = tuple[str, ...]
Group = TypeVar("Group")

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


_DIVERSITY = ("budget_share", "density", "jaccard", "near_duplicate", "nested")
_OVERLAP = ("negative_only", "exact_match", "nearest", "nearest_negative")
_EFFORT = ("outer", "inner", "inner_per_outer", "cuts")
_GAPS, _BY_METHOD = ("gap", "unsolved_gap"), ("Problem", "Method")
_LAYOUTS: dict[str, tuple[str, Labels, Labels]] = {
    "common": ("Common benchmark", _BY_METHOD, ("solved", "time", "time_solved", *_GAPS)),
    "iterations": ("Mean iteration counts of CRG", _BY_METHOD, ("solved", *_EFFORT)),
    "effects": (
        "Effects of topology, coupling and stochastic weights",
        ("Factor", "Problem", "Value"),
        ("solved", "time", *_GAPS),
    ),
    "stars": ("Stars, with the methods made for them", _BY_METHOD, ("solved", "time", *_GAPS)),
    "diversity": ("Signature diversity in the first round of rows", _BY_METHOD, _DIVERSITY),
    "overlap": (
        "Generalized against Reflected in the first round of rows",
        ("Problem",),
        ("instances", *_OVERLAP),
    ),
}
"""Each table's title, the headings of its labels, and the measures of its columns."""


def _column(measure: str) -> Column:
    """With the paper's heading and decimals."""
    unit = " (s)" if measure.startswith("time") else " (%)" if measure in _GAPS else ""
    heading = measure.replace("_per_", "/").replace("_", " ").capitalize() + unit
    digits = 3 if measure in _DIVERSITY + _OVERLAP else 2 if measure in _GAPS else 1
    return Column(heading, ("solved", "runs") if measure == "solved" else (measure,), digits)


def all_tables(runs: Sequence[Run]) -> list[Table]:
    common = [run for run in runs if not run.job.needs_star]
    crg = [run for run in runs if "crg" in (run.job.settings.method, run.finished_by) and not run.failed]
    with_rows = [run for run in crg if run.signatures and "coupling" in run.job.instance.source]
    stars = [run for run in runs if run.job.instance.is_star]
    by_sets = _by_method(run for run in with_rows if run.job.settings.encoding in _SET_ENCODINGS)
    return [
        _table("common", _ranked(common), measures.performance),
        _table("iterations", _ranked(crg), lambda own: {**measures.performance(own), **measures.effort(own)}),
        _table("effects", _by_factor(common), measures.performance),
        _table("stars", _ranked(stars), measures.performance),
        _table("diversity", by_sets.items(), measures.diversity),
        _table("overlap", (((problem,), pairs) for problem, pairs in _pairs(with_rows)), measures.overlap),
    ]


def _table(name: str, groups: Iterable[tuple[Labels, Group]], measure: Callable[[Group], Measures]) -> Table:
    title, headings, columns = _LAYOUTS[name]
    table = Table(name=name, title=title, labels=headings, columns=list(map(_column, columns)), lines=[])

    def paper(labels: Labels) -> Measures:
        # A label such as "5 [20]" names the paper's line in its brackets.
        line = " ".join(label.rpartition("[")[2].rstrip("]") for label in labels)
        values = zip(table.fields, _published()[name].get(line, ()), strict=False)
        return {field: None if math.isnan(value) else value for field, value in values}

    lines = [Line(labels, measure(group), paper(labels)) for labels, group in groups]
    return attrs.evolve(table, lines=lines)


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
    papers = sorted({int(key.split()[-1]) for key in _published()["effects"] if key.startswith("coupling")})
    if len(couplings) == len(papers) and not set(couplings) & set(papers):
        names = {ours: f"{ours} [{theirs}]" for ours, theirs in zip(couplings, papers, strict=True)}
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
