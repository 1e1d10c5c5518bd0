"""The report: what it holds, and what a browser makes of it."""

import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import treecrg
from tests.analysis.stochastic import Depots, opened
from tests.report.samples import blocks, record, result
from treecrg import Block, Scenario, Status, binary, plots
from treecrg.report.page import MOST_VALUES, page_text
from treecrg.run.result import ScenarioSummary

NAMES = [
    "</title><script>document.write(1)</script>",
    '"><img src=x>',
    "</text></svg><b>&amp;",
    "倉庫 $x$ {0} %s",
    "W" * 300,
]
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
# The reports forbid scripts, so a page around them looks inside.
PROBE = """<pre id="seen"></pre><script>
const look = ({contentDocument: page}) => {
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const escapes = (text, svg) => {
    const [inner, outer] = [text.getBoundingClientRect(), svg.getBoundingClientRect()];
    return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
  };
  return {
    opened: all("details").map(details => details.open = true),
    title: page.querySelector("h1").textContent,
    tags: [...new Set(all("body *").map(element => element.localName))],
    values: all(".values th").map(cell => cell.textContent),
    widths: all("figure > svg").map(svg => svg.getBoundingClientRect().width),
    cropped: all("figure > svg").flatMap(
      svg => all("text", svg).filter(text => escapes(text, svg)).map(text => text.textContent)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  };
};
onload = () => seen.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(look));
</script>"""
OUR_TAGS = (
    "h1 h2 details summary p div footer table tbody tr th td figure svg rect text line path circle title"
)


def awkward():
    """Markup in every name that a user can choose."""
    first = binary(NAMES[0])
    children = [
        Scenario(Block(name, [binary("y") + first >= 2], binary("y")), 1 / len(NAMES)) for name in NAMES
    ]
    problem = Scenario(Block("now", objective=first), children=children).to_problem(name=NAMES[0])
    return treecrg.solve(problem, method="crg")


def stochastic(costs, chances=None, name="s", **changes):
    pairs = zip(chances or [1 / len(costs)] * len(costs), costs, strict=True)
    scenarios = tuple(
        ScenarioSummary(name=f"{name}{index}", probability=chance, cost=cost)
        for index, (chance, cost) in enumerate(pairs)
    )
    return result(solution={"open": 1.0}, first_stage={"open": 1.0}, scenarios=scenarios, **changes)


def huge():
    history = tuple(record(i, i / 1e4, 1e9 - 1e4 / i, 1e9 + 1e3 // i) for i in range(1, 20_000))
    solution = dict.fromkeys(map(str, range(1_000_000)), 1.0)
    return result(
        objective=1e9, bound=1e9, history=history, solution=solution, blocks=blocks([0] * 999, rows=7)
    )


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


@pytest.mark.parametrize("status", Status)
def test_every_status(status):
    """With no bound, solution, round or block, those sections are left out."""
    text = words(page_text(result(status=status, objective=None, bound=None, gap=None, solution=None)))
    assert f"status {status}" in text
    assert "ended without a solution" in text
    assert not re.search("Bounds over time|Blocks|Rows by edge|Solution|Scenarios", text)


def test_settings_notes_and_solution():
    """Zeros are counted, not listed."""
    text = words(page_text(result(solution={"a": 0.0, "b": 2.5}, first_stage={"a": 0.0}, notes=("merged",))))
    assert "note merged" in text
    assert "method auto time_limit none" in text
    assert "First-stage decision Not zero: 0 of 1 variable." in text
    assert "The whole solution Not zero: 1 of 2 variables. b 2.5" in text


def test_the_decision_comes_before_the_scenarios_and_they_before_the_run():
    """A few scenarios are each drawn, the best first."""
    text = words(page_text(stochastic([30, 10, 20, None], [0.5, 0.25, 0.25, 0])))
    expected = "decision .* open 1 Scenarios .* 0: 1 scenario.* s1 25% 10 s2 25% 20 s0 50% 30 Run .* Settings"
    assert re.search(expected, text) and "mean 22.5" in text


@pytest.mark.parametrize(
    ("sense", "facts"),
    [
        (
            "min",
            "best 1, in s0 median 1000 mean 1000.5 .* worst 10% 1900.5 worst 2000, in s1999 .* cost s1999",
        ),
        (
            "max",
            "best 2000, in s1999 median 1001 mean 1000.5 .* worst 10% 100.5 worst 1, in s0 .* value s0 "
            "0.05% 1",
        ),
    ],
)
def test_many_scenarios_get_a_histogram_and_their_worst(sense, facts):
    page = page_text(stochastic(range(1, 2001), sense=sense))
    assert re.search(facts, words(page))
    assert re.findall(r": (\d+) scenarios, 2.5%</title>", page) == ["50"] * 40
    assert len(page) < 20_000


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped"])
def test_a_run_with_risk_shows_its_own_cvar_and_none_of_its_variables(method):
    depots = Depots(3, count=45 if method == "auto" else 5)
    found = treecrg.solve(depots.problem(), risk=0.5, confidence=0.9, method=method)
    text, costs = words(page_text(found)), depots.costs(found.value(opened))
    shown = float(re.search(r"CVaR: the mean of the worst 10% (\S+)", text)[1])
    assert shown == pytest.approx(depots.averse(costs, 1, 0.9))
    assert "~" not in text and "5%" not in re.findall(r"worst (\S+)", text)


def test_equal_costs_get_a_sentence():
    assert "The cost is 7 in every scenario. Run" in words(page_text(stochastic([7] * 50)))


def test_control_characters_are_spelled_out(tmp_path):
    """Neither XML nor UTF-8 could hold them."""
    name = "a\0\udc80"
    odd = result(model=name, solution={name: 1.0}, blocks=blocks([0], rows=1, name=name))
    plots.write_report(odd, tmp_path / "odd.html")
    assert r"a\x00\udc80 1" in words((tmp_path / "odd.html").read_text(encoding="utf-8"))
    assert r"a\x00\udc80" in "".join(ElementTree.fromstring(plots.plot_tree(odd).svg).itertext())


def test_an_unwritable_path_is_bad_input(tmp_path):
    """As it is for the command."""
    with pytest.raises(treecrg.InputError, match="it is a folder"):
        plots.write_report(result(), tmp_path)


def test_in_a_browser(tmp_path):
    """Names stay text, nothing is cropped or too wide, and a huge run makes a small page."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("neither Chromium nor Chrome is on the PATH")
    wide = blocks(range(30), rows=12_345, name="Warehouse at the harbour ")
    runs = {"awkward": awkward(), "huge": huge(), "wide": result(blocks=wide)}
    runs["few"] = stochastic([-1e15, -1e15 - 1e7, -1e15 + 1e9], [1e-9, 1 - 2e-9, 1e-9], name=NAMES[-1])
    runs["many"] = stochastic([1e-7 * (1 + k**9 / 1e30) for k in range(2000)], name=NAMES[2])
    for name, run in runs.items():
        plots.write_report(run, tmp_path / f"{name}.html")
    assert (tmp_path / "huge.html").stat().st_size < 1e6
    frames = "".join(f'<iframe src="{name}.html" width="900"></iframe>' for name in runs)
    (tmp_path / "probe.html").write_text(frames + PROBE)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, check=True, timeout=120
    ).stdout.decode()
    pages = json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', dom)[1]))
    assert len(pages) == len(runs)
    for page in pages:
        assert set(page["tags"]) <= set(OUR_TAGS.split())
        assert (set(page["widths"]), page["cropped"], page["overflow"]) == ({720}, [], 0)
    assert pages[0]["title"] == NAMES[0]
    assert pages[0]["values"] == [NAMES[0], NAMES[0], *(f"y@{name}" for name in NAMES)]
    assert len(pages[1]["values"]) == MOST_VALUES
