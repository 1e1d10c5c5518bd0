"""The tables and figures, on runs whose measures were worked out on paper."""

import csv
import io

import attrs
import numpy as np
import pytest

from tests.study.bench.samples import instance, made_up
from treecrg.study.bench.analysis.report import as_csv, as_latex, as_markdown
from treecrg.study.bench.analysis.tables import Line, all_tables
from treecrg.study.bench.job import Round

PATH, BINARY = instance(topology="path", coupling=6), instance(topology="binary", coupling=8, stochastic=True)
ROUNDS = [Round(seconds=1.0, cuts=[2, 0, 1], literals=[6, 0, 1]), Round(seconds=3.0, cuts=[4], literals=[8])]
TRACE = [[0.5, 20, None], [2.0, 15, 10], [4.0, 12, 12]]
RUNS = [
    made_up("vertex", seconds=4.0, iterations=30, rounds=ROUNDS, trace=TRACE, bound=12, objective=12),
    made_up("vertex", PATH, "memory_limit", seconds=7.0, gap=0.06, iterations=6),
    made_up("vertex", BINARY, "time_limit", seconds=101.0, gap=0.03, iterations=9),
    made_up("monolithic", seconds=50.0),
    made_up("monolithic", PATH, seconds=90.0),
    made_up("monolithic", BINARY, "crashed"),
    made_up("lshaped", seconds=2.0),
]


def lines(name, runs=RUNS):
    """A table's numbers, by their labels without the problem."""
    table = next(table for table in all_tables(runs) if table.name == name)
    return {
        " ".join(label for label in line.labels if label != "stable-set"): [
            line.ours[f] for f in table.fields
        ]
        for line in table.lines
    }


def unpadded(table):
    return " ".join(as_markdown(table).split())


def test_the_common_benchmark_censors_time_and_ranks_by_runs_solved():
    """An unsolved run counts for its limit of 100 s, and one without bounds for a gap of 100%."""
    common = lines("common")
    assert list(common) == ["monolithic", "vertex"]
    assert common["vertex"] == pytest.approx([1, 3, 68, 4, 3, 4.5])
    assert common["monolithic"] == pytest.approx([2, 3, 80, 70, 100 / 3, 100])


def test_iteration_counts_average_each_runs_ratio():
    """The runs have 3, 1 and 1 outer iterations."""
    assert lines("iterations") == {"vertex": pytest.approx([1, 3, 5 / 3, 15, 25 / 3, 7 / 3])}


def test_effects_leave_out_the_methods_for_stars():
    """Stochastic weights are compared only on the trees that can have them."""
    assert {label: values[:3] for label, values in lines("effects").items()} == {
        "topology star": [2, 2, 27],
        "topology path": [1, 2, 95],
        "topology binary": [0, 2, 100],
        "coupling 4 [20]": [2, 2, 27],
        "coupling 6 [30]": [1, 2, 95],
        "coupling 8 [40]": [0, 2, 100],
        "stochastic true": [0, 2, 100],
        "stochastic false": [2, 2, 27],
    }


def test_the_table_of_stars_has_every_method():
    assert [(label, values[2]) for label, values in lines("stars").items()] == [
        ("lshaped", 2),
        ("vertex", 4),
        ("monolithic", 50),
    ]


def test_diversity_averages_over_edges_and_then_instances():
    """An edge with no row does not count, and one with a single row has no pairs."""
    runs = [
        made_up("monomial", signatures=[[[1, 2], [1, 2, 3], [3, 4]], [], [[1]]]),
        made_up("monomial", PATH, signatures=[[[1, 2, 3, 4], [1, 2, 3, 4, 5]]]),
        made_up("monomial", BINARY),
        made_up("generalized", signatures=[[[1, -2], [1, 2]]]),
        made_up("vertex", signatures=[[[1, 2, 3, 4]]]),
    ]
    first = [(3 / 4 + 1 / 4) / 2, (7 / 12 + 1 / 4) / 2, (1 / 3 + 1 + 3 / 4) / 3, 0, 1 / 3]
    second = [2 / 6, 4.5 / 6, 0.2, 1, 1]
    assert lines("diversity", runs) == {
        "monomial": pytest.approx(np.mean([first, second], axis=0)),
        "generalized": pytest.approx([0.5, 0.5, 2 / 3, 0, 0]),
    }


def test_overlap_compares_unsigned_supports_on_the_same_edge():
    """An edge without Reflected rows counts only towards the share of negative-only rows."""
    runs = [
        made_up("generalized", signatures=[[[-1, -2], [-1, -3], [3, -4], [1, -2]], [[1, 2]]]),
        made_up("reflected", signatures=[[[-1, -2], [-1, -3, -4]]]),
        made_up("generalized", PATH, signatures=[[[-1, -2]]]),
    ]
    assert lines("overlap", runs) == {"": pytest.approx([1, 0.25, 0.5, 1 / 6, 1 / 6])}


def test_the_papers_numbers_stand_beside_ours_with_credit():
    common, _, effects, *_ = all_tables(RUNS)
    assert "| Problem | Method | Solved | Time (s) | Time solved (s) | Gap (%) |" in unpadded(common)
    assert "| stable-set | vertex | 1/3 [47/90] | 68.0 [993] | 4.0 [255] | 3.00 [2.59] |" in unpadded(common)
    assert "| coupling | stable-set | 6 [30] | 1/2 [58/180] |" in unpadded(effects)
    assert r"Gap (\%)" in as_latex(common)
    assert all("Angulo and Dey" in render(common) for render in (as_markdown, as_latex))
    row = list(csv.DictReader(io.StringIO(as_csv(common))))[1]
    assert [row[key] for key in ("method", "solved", "time", "paper_time")] == ["vertex", "1", "68.0", "993"]


def test_names_stay_text():
    table = attrs.evolve(all_tables(RUNS)[0], lines=[Line(("=a|b", r"<i>_\x%[a](b)"), {}, {})])
    assert '\n"\'=a|b",' in as_csv(table)
    assert r"| =a\|b | \<i\>\_\\x%[a]\(b) |" in unpadded(table)
    assert r"\_\textbackslash{}x\%[a]" in as_latex(table)
    assert "Angulo" not in as_markdown(table)


def test_the_figures_show_the_runs():
    pytest.importorskip("matplotlib")
    from treecrg.study.bench.analysis.figures import all_figures

    profile, convergence, heatmaps = (figure.axes for _, figure in all_figures(RUNS))
    assert len(profile[0].lines) == 2
    assert profile[0].lines[0].get_xydata()[1] == pytest.approx([4, 100 / 3])
    assert profile[1].lines[0].get_xydata()[1:3].ravel() == pytest.approx([3, 200 / 3, 6, 100])
    assert convergence[0].lines[2].get_xydata().tolist() == [[1, 20], [3, 15]]
    assert convergence[1].lines[0].get_xydata().tolist() == [[1, 3], [3, 4]]
    support, cuts = (axes.images[0].get_array().filled(0).tolist() for axes in heatmaps[:2])
    assert (support, cuts) == ([[3, 0, 1], [2, 0, 0]], [[2, 0, 1], [4, 0, 0]])
