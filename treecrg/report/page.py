"""The report of a run: one HTML page with no script, which loads nothing."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, tostring

from treecrg.formats.display import MISSING, counted, number
from treecrg.report.bounds_chart import draw_bounds
from treecrg.report.charts import draw_phases, draw_rows, draw_tree
from treecrg.report.markup import FEW, MOST_LABELLED, add, short_name
from treecrg.report.spread import Spread, draw_spread
from treecrg.run.log import layout
from treecrg.run.result import Result

MOST_VALUES = 5_000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page_text(result: Result) -> str:
    """The answer comes first, then the run. A section that has nothing to show is left out."""
    title = short_name(result.model or "Unnamed model", has_room=True)
    html = Element("html", lang="en")
    head, body = add(html, "head"), add(html, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_POLICY)
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", f"{title}: treecrg report")
    add(head, "style").text = (resources.files(__package__) / "page.css").read_text(encoding="utf-8")
    add(body, "h1", title)
    _add_outcome(body, result)
    _add_conflict(body, result)
    if answer := result.first_stage or result.solution:
        add(body, "h2", "First-stage decision" if result.first_stage else "Solution")
        _add_values(body, answer)
    _add_scenarios(body, result)
    _add_run(body, result)
    if result.first_stage and result.solution:
        _add_values(_add_folded(body, "The whole solution"), result.solution)
    settings = {name: "none" if value in (None, {}) else value for name, value in result.settings.items()}
    _add_table(_add_folded(body, "Settings"), settings.items(), "settings")
    add(body, "footer", ", ".join(f"{name} {version}" for name, version in result.versions.items()))
    return f"<!DOCTYPE html>\n{tostring(html, encoding='unicode', method='html')}\n"


def _add_outcome(body: Element, result: Result) -> None:
    summary = layout.summary(result)
    facts = {key: summary[key] for key in ("status", "objective", "bound", "gap") if summary[key] != MISSING}
    if result.sense and "objective" in facts:
        facts["objective"] += f" ({result.sense}imised)"
    measures = {"VSS": result.vss, "EVPI": result.evpi}
    facts |= {name: str(measure) for name, measure in measures.items() if measure}
    if result.solution is None:
        facts["solution"] = "The run ended without a solution."
    _add_table(body, [*facts.items(), *(("note", note) for note in result.notes)], f"summary {result.status}")


def _add_conflict(body: Element, result: Result) -> None:
    if not result.conflict:
        return
    add(body, "h2", "Conflict")
    add(body, "p", "These cannot all hold.")
    width = None if any(member.block is not None for member in result.conflict) else -1
    rows = []
    for member in result.conflict[:MOST_VALUES]:
        kind = member.kind if member.value is None else f"{member.kind} {number(member.value)}"
        rows.append((member.name, kind, member.block or "")[:width])
    headings = ("name", "kind", "node" if result.scenarios else "block")[:width]
    _add_table(add(body, "div", class_="scrolling", tabindex=0), rows, "conflict", headings)


def _add_scenarios(body: Element, result: Result) -> None:
    spread = Spread(result)
    if not spread.names:
        return
    add(body, "h2", "Scenarios")
    if left_out := len(result.scenarios) - len(spread.names):
        add(body, "p", f"Left out, at a probability of 0: {counted(left_out, 'scenario')}.")
    if spread.is_flat:
        add(body, "p", f"The {spread.word} is {number(spread.mean)} in every scenario.")
        return
    add(body, "figure").append(draw_spread(spread))
    if spread.is_averse or len(spread.names) > MOST_LABELLED:
        _add_table(body, spread.facts().items(), "spread")
    if len(spread.names) > MOST_LABELLED:
        headings = ("worst scenarios", "probability", spread.word)
        _add_table(body, spread.worst(FEW), "scenarios", headings)


def _add_run(body: Element, result: Result) -> None:
    add(body, "h2", "Run")
    _add_table(body, [("method", result.method), ("time", f"{result.seconds:.2f} s")], "run")
    # Without a round, the bounds would be two dots; without a phase, the time would be one bar.
    bounds = [draw_bounds] if result.history else []
    phases = [draw_phases] if layout.phases(result) else []
    for draw in (*bounds, draw_tree, draw_rows, *phases):
        if not (drawing := draw(result)).is_blank:
            add(body, "figure").append(drawing)


def _add_folded(body: Element, heading: str) -> Element:
    add(details := add(body, "details"), "summary", heading)
    return details


def _add_values(parent: Element, values: Mapping[str, float]) -> None:
    count = sum(map(bool, values.values()))
    remark = f"Not zero: {count:,} of {counted(len(values), 'variable')}."
    if count > MOST_VALUES:
        remark += f" The first {MOST_VALUES:,} are listed; --solution and --json write them all."
    add(parent, "p", remark)
    if count:
        taken = ((name, number(value)) for name, value in values.items() if value)
        _add_table(add(parent, "div", class_="scrolling", tabindex=0), islice(taken, MOST_VALUES), "values")


def _add_table(
    parent: Element, rows: Iterable[Sequence[Any]], kind: str, headings: Sequence[str] = ()
) -> None:
    table = add(parent, "table", class_=kind)
    if headings:
        top = add(table, "tr")
        for heading in headings:
            add(top, "th", heading, scope="col")
    for label, *texts in rows:
        row = add(table, "tr")
        add(row, "th", label, scope="row")
        for text in texts:
            add(row, "td", str(text))
