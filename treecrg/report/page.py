"""The report of a run: one HTML page with no script, which loads nothing."""

from collections.abc import Iterable, Mapping
from importlib import resources
from itertools import islice
from xml.etree.ElementTree import Element, tostring

from treecrg.formats.display import counted, number, shortened
from treecrg.report.bounds_chart import draw_bounds
from treecrg.report.charts import draw_phases, draw_rows, draw_tree
from treecrg.report.markup import add
from treecrg.run.log import layout
from treecrg.run.result import Result

MOST_VALUES = 5_000
_LONGEST_TITLE = 100
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page_text(result: Result) -> str:
    title = shortened(result.model or "Unnamed model", _LONGEST_TITLE)
    html = Element("html", lang="en")
    head, body = add(html, "head"), add(html, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_POLICY)
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", f"{title}: treecrg report")
    add(head, "style").text = (resources.files(__package__) / "page.css").read_text(encoding="utf-8")
    add(body, "h1", title)
    sense = {"sense": f"{result.sense}imise"} if result.sense else {}
    facts = layout.summary(result) | sense | {"method": result.method}
    _add_table(body, [*facts.items(), *(("note", note) for note in result.notes)], f"summary {result.status}")
    for draw in (draw_bounds, draw_tree, draw_rows, draw_phases):
        add(body, "figure").append(draw(result))
    add(body, "h2", "Settings")
    settings = ((name, "none" if value is None else str(value)) for name, value in result.settings.items())
    _add_table(body, settings, "settings")
    if result.first_stage is not None:
        _add_values(body, "First stage", result.first_stage)
    _add_values(body, "Solution", result.solution)
    add(body, "footer", ", ".join(f"{name} {version}" for name, version in result.versions.items()))
    return f"<!DOCTYPE html>\n{tostring(html, encoding='unicode', method='html')}\n"


def _add_values(body: Element, heading: str, values: Mapping[str, float] | None) -> None:
    add(body, "h2", heading)
    if values is None:
        add(body, "p", "The run ended without a solution.")
        return
    count = sum(map(bool, values.values()))
    remark = f"Not zero: {count:,} of {counted(len(values), 'variable')}."
    if count > MOST_VALUES:
        remark += f" The first {MOST_VALUES:,} are listed; --solution and --json write them all."
    add(body, "p", remark)
    if count:
        taken = ((name, number(value)) for name, value in values.items() if value)
        _add_table(add(body, "div", class_="scrolling", tabindex=0), islice(taken, MOST_VALUES), "values")


def _add_table(parent: Element, rows: Iterable[tuple[str, str]], kind: str) -> None:
    table = add(parent, "table", class_=kind)
    for label, text in rows:
        row = add(table, "tr")
        add(row, "th", label, scope="row")
        add(row, "td", text)
