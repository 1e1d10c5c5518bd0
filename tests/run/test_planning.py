"""The rules by which a method and the pricers are chosen."""

import numpy as np
import pytest

from tests.instances import pair, stock
from treecrg import Block, InputError, Problem, binary, continuous, total
from treecrg.model.partition import Partition
from treecrg.model.problem import flat_problem
from treecrg.problems import lot_sizing, stable_set, temporal_knapsack
from treecrg.run.planning import plan
from treecrg.run.settings import Settings


def general_block(name, binaries, size=30):
    """Continuous variables, as many as `size`, that make up for what the binaries lack."""
    own = [continuous(f"{name}_y{i}") for i in range(size)]
    rows = [total([y, *binaries[i % 2 :: 2]]) >= 0.5 + i / 700 for i, y in enumerate(own)]
    return Block(name, rows, total(own) + total(binaries))


def binaries(prefix, count):
    return [binary(f"{prefix}{i}") for i in range(count)]


def star(width, blocks, size=30, hub_size=30):
    shared = binaries("x", width)
    leaves = [general_block(f"S{leaf}", shared, size) for leaf in range(1, blocks)]
    return Problem([general_block("hub", shared, hub_size), *leaves])


def path(width, size=30):
    edges = [[], *(binaries(f"x{edge}_", width) for edge in range(3)), []]
    return Problem([general_block(f"B{i}", edges[i] + edges[i + 1], size) for i in range(4)])


def graphs(topology):
    return stable_set(topology=topology, coupling=5, blocks=4, nodes=30, edges=60)


def in_one_block(problem):
    rows = np.zeros(problem.model.program.num_rows, dtype=int)
    return flat_problem(problem.model, Partition(names=["all"], row_block=rows, source="blocks"))


def planned(problem, **settings):
    return plan(problem, Settings(**settings))


@pytest.mark.parametrize(
    ("build", "method", "reason"),
    [
        (lambda: Problem([general_block("A", binaries("x", 3))]), "monolithic", "no blocks"),
        (pair, "monolithic", "too small"),
        (lambda: star(3, 2, size=5, hub_size=100), "monolithic", "one block holds most"),
        (lambda: star(5, 3), "lshaped", "a first stage, and general blocks"),
        (lambda: stock(copies=100), "lshaped", "a first stage, and general blocks"),
        (lambda: star(25, 3), "lshaped", "a first stage, and general blocks"),
        (lambda: path(30, size=2), "crg", "a tree of blocks"),
        (lambda: path(3), "crg", "a tree of blocks"),
        (lambda: graphs("path"), "crg", "a tree of blocks"),
        (lambda: graphs("star"), "crg", "a tree of blocks"),
        (lambda: in_one_block(temporal_knapsack()), "crg", "the matrix can be cut"),
        (lot_sizing, "monolithic", "no blocks that share only binaries"),
    ],
)
def test_auto_follows_the_structure(build, method, reason):
    chosen = planned(build())
    assert chosen.method == method and reason in chosen.reason


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"encoding": "vertex"}, {"finish": "converge"}])
def test_asking_for_a_part_of_crg_asks_for_crg(settings):
    chosen = planned(star(5, 3), **settings)
    assert (chosen.method, chosen.is_automatic) == ("crg", False)


@pytest.mark.parametrize("method", ["crg", "lshaped", "scenario", "monolithic"])
def test_a_named_method_is_not_overruled(method):
    chosen = planned(pair(), method=method)
    assert (chosen.method, chosen.is_automatic) == (method, False)


def test_a_method_for_stars_is_refused_on_a_path():
    with pytest.raises(InputError, match="'lshaped' needs a star, and these 4 blocks"):
        _ = planned(path(3), method="lshaped").method


@pytest.mark.parametrize(
    ("build", "settings", "kind"),
    [
        (lambda: graphs("path"), {}, "tabu search + packing kernel"),
        (lambda: graphs("path"), {"preset": "paper"}, "backend MIP"),
        (lambda: path(8), {}, "lower model + fixed-boundary MIP"),
        (lambda: star(32, 3), {}, "lower model + fixed-boundary MIP"),
        (lambda: star(33, 3), {}, "simplex kernel"),
        (lambda: star(33, 3, size=300, hub_size=300), {}, "backend MIP"),
        (pair, {}, "backend MIP"),
        (pair, {"pricing": "kernels"}, "simplex kernel on products"),
    ],
)
def test_pricers_follow_the_rows_and_the_settings(build, settings, kind):
    assert set(planned(build(), **settings).pricers) == {kind}
