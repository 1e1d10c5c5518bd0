"""The rules by which a method and the pricers are chosen."""

import pytest

from tests.instances import pair, stock
from treecrg import Block, InputError, Problem, binary, continuous, total
from treecrg.pricers.choice import Kind
from treecrg.problems import stable_set
from treecrg.run.planning import plan
from treecrg.run.settings import Settings


def general_block(name, binaries, size=30):
    """Continuous variables, as many as `size`, that make up for what the binaries lack."""
    own = [continuous(f"{name}_y{i}") for i in range(size)]
    rows = [total([y, *binaries[i % 2 :: 2]]) >= 1 + i / 7 for i, y in enumerate(own)]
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


def planned(problem, **settings):
    return plan(problem, Settings(**settings))


@pytest.mark.parametrize(
    ("build", "method", "reason"),
    [
        (lambda: Problem([general_block("A", binaries("x", 3))]), "monolithic", "no blocks"),
        (pair, "monolithic", "too small"),
        (lambda: star(3, 2, size=5, hub_size=100), "monolithic", "one block holds most"),
        (lambda: path(30, size=2), "monolithic", "most variables are shared"),
        (lambda: star(5, 3), "lshaped", "around 5 binaries"),
        (lambda: stock(copies=100), "lshaped", "a star of general blocks"),
        (lambda: star(25, 15), "lshaped", "a small first stage"),
        (lambda: star(25, 3), "monolithic", "first stage is too wide"),
        (lambda: path(140, size=80), "monolithic", "too wide for a kernel"),
        (lambda: path(3), "crg", "kernels can price"),
        (lambda: graphs("path"), "crg", "kernels can price"),
        (lambda: graphs("star"), "crg", "kernels can price"),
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
        (lambda: graphs("path"), {}, Kind.PACKING),
        (lambda: graphs("path"), {"preset": "paper"}, Kind.MIP),
        (lambda: path(3), {}, Kind.GENERAL),
        (lambda: star(32, 3), {}, Kind.GENERAL),
        (lambda: star(33, 3), {}, Kind.MIP),
        (pair, {}, Kind.MIP),
        (pair, {"pricing": "kernels"}, Kind.GENERAL),
    ],
)
def test_pricers_follow_the_rows_and_the_settings(build, settings, kind):
    assert set(planned(build(), **settings).pricers) == {kind}
