"""The plots draw what the result says, and the result describes the run."""

import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import treecrg
from tests.instances import pair
from tests.report.samples import blocks, record, result
from treecrg import plots
from treecrg.problems import stable_set


def drawn(plot, tag):
    return list(ElementTree.fromstring(plot._repr_svg_()).iter(f"{{http://www.w3.org/2000/svg}}{tag}"))


def texts(plot):
    return [element.text for element in drawn(plot, "text")]


def test_the_result_has_the_tree_and_its_rows():
    """The edges' rows add up to the master's."""
    problem = stable_set("binary", 5, weighted=True, blocks=5, nodes=10, edges=15, seed=1)
    found = treecrg.solve(problem, method="crg", preset="paper", start="search")
    assert (found.model, found.sense) == (problem.model.name, "max")
    assert [(block.variables, block.boundary) for block in found.blocks] == [(10, 0), *[(10, 5)] * 4]
    assert [block.parent for block in found.blocks] == [None, 0, 0, 1, 1]
    assert sum(block.generated_rows for block in found.blocks[1:]) == found.rows
    found = treecrg.solve(pair(), preset="paper")
    assert [block.generated_rows for block in found.blocks] == [None, found.rows]
    assert f"{found.rows} generated row" in texts(plots.plot_rows(found))[1]


@pytest.mark.parametrize(("method", "rows"), [("monolithic", []), ("lshaped", [None, None])])
def test_other_methods_have_no_rows_on_edges(method, rows):
    """The backend alone does not look for blocks either."""
    found = treecrg.solve(pair(), method=method)
    assert [block["generated_rows"] for block in found.to_dict()["blocks"]] == rows
    assert texts(plots.plot_rows(found))[1] == "None: no round of CRG was run on a tree."


def test_the_settings_in_a_result_repeat_the_run():
    """They are complete, and strict JSON whatever kinds of number were given."""
    found = treecrg.solve(pair(), preset="paper", time_limit=math.inf, seed=np.int8(3), gap=np.float32(0))
    settings = json.loads(json.dumps(found.settings, allow_nan=False))
    assert (settings["time_limit"], settings["seed"], settings["pricing"]) == (None, 3, "mip")
    assert treecrg.solve(pair(), **settings).settings == settings


def test_bounds_are_drawn_to_scale():
    """A trivial first bound is left off it."""
    history = (record(1, 0.0, -1e6, 20), record(2, 0.5, 10, 20), record(3, 1.0, 12, 18))
    plot = plots.plot_bounds(result(history=history, bound=14.0, objective=14.0))
    assert {"10", "20", "Some early values are off the scale."} <= set(texts(plot))
    bound, objective = (
        [float(y) for y in re.findall(r"V([-\d.]+)", p.get("d"))] for p in drawn(plot, "path")
    )
    assert bound[-1] == objective[-1]
    per_unit = (bound[1] - bound[-1]) / 4
    assert [(bound[-1] - y) / per_unit + 14 for y in objective] == pytest.approx([20, 20, 18, 14], abs=0.02)


@pytest.mark.parametrize(
    ("bound", "objective"),
    [(0.0, 0.0), (None, -5.0), (7.0, None), (1e-12, 2e-12), (1e15, 1e15 + 0.125), (-1e19, 1e19)],
)
def test_any_range_gets_distinct_ticks(bound, objective):
    """Also in a run that took no time."""
    plot = plots.plot_bounds(result(bound=bound, objective=objective, seconds=0.0))
    ticks = [text.text for text in drawn(plot, "text") if text.get("text-anchor") == "end"]
    assert 2 <= len(ticks) == len(set(ticks)) <= 8
    assert not re.search("nan|inf", plot.svg)


@pytest.mark.parametrize(
    ("parents", "dots"), [([0], 2), ([0, 0, 1], 4), (range(999), 1000), (range(2999), 2000)]
)
def test_each_block_has_its_own_place(parents, dots):
    """Past 2,000 blocks the rest are left out, with a remark."""
    plot = plots.plot_tree(result(blocks=blocks(parents)))
    assert len({(dot.get("cx"), dot.get("cy")) for dot in drawn(plot, "circle")}) == dots
    assert len(drawn(plot, "line")) == dots - 1
    assert ("Only 2,000" in plot.svg) == (dots <= len(parents))


def test_a_crowd_of_children_is_one_dot():
    """Drawn one by one, they would be a solid wedge."""
    plot = plots.plot_tree(result(blocks=blocks([0] * 200 + [1, 200])))
    assert [text for text in texts(plot)[2:] if text != "3"] == ["0", "1", "2", "197 more", "201"]


def test_of_many_edges_those_with_most_rows_are_drawn():
    """The remark counts them all."""
    _, remark, label, value, *rest = texts(plots.plot_rows(result(blocks=blocks(range(100), rows=2))))
    assert remark.startswith("10,100 generated rows")
    assert (label, value, len(rest)) == ("99 \N{EN DASH} 100", "200", 2 * 39)


def test_phases_add_up_to_the_run(tmp_path):
    """The bars are in proportion, and a plot can be saved."""
    plot = plots.plot_phases(result())
    assert texts(plot)[2:] == ["pricing", "1.25 s", "master", "0.50 s", "other", "0.25 s"]
    widths = [float(bar.get("width")) for bar in drawn(plot, "rect")[1:]]
    assert [width / widths[-1] for width in widths] == pytest.approx([5, 2, 1], rel=0.01)
    plot.save(tmp_path / "phases.svg")
    assert (tmp_path / "phases.svg").read_text(encoding="utf-8").strip() == plot.svg
