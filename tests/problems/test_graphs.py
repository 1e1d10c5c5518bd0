"""The stable-set and dominating-set generators."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import treecrg
from treecrg.problems import dominating_set, stable_set


def rows_of(problem, block):
    """A block's rows, each as the set of its variables' names."""
    model = problem.model
    matrix = model.program.matrix[np.flatnonzero(problem.partition.row_block == block)]
    return [{model.variables[c] for c in row} for row in np.split(matrix.indices, matrix.indptr[1:-1])]


def costs_of(problem):
    return dict(zip(problem.model.variables, problem.model.sign * problem.model.program.cost, strict=True))


def graph_edges(seed, nodes, edges):
    pairs = list(combinations(range(nodes), 2))
    return [pairs[index] for index in np.random.default_rng(seed).choice(len(pairs), edges, replace=False)]


def test_stable_set_follows_the_authors_sampling():
    """Block i draws its edges and its weights from the seed plus 2i."""
    problem = stable_set("path", 0, weighted=True, blocks=3, nodes=9, edges=11, seed=5)
    assert problem.model.sense == "max"
    for block, seed in enumerate([5, 7, 9]):
        expected = [{f"x{block}_{u}", f"x{block}_{v}"} for u, v in graph_edges(seed, 9, 11)]
        assert rows_of(problem, block) == expected
        weights = [costs_of(problem)[f"x{block}_{node}"] for node in range(9)]
        assert weights == np.random.default_rng(seed).integers(1, 11, 9).tolist()


def test_dominating_set_follows_the_authors_sampling():
    """Block i draws its edges from the seed plus i, and has one row for each closed neighbourhood."""
    problem = dominating_set("star", 0, blocks=2, nodes=8, edges=6, seed=3)
    assert problem.model.sense == "min"
    for block in range(2):
        graph = nx.empty_graph(8)
        graph.add_edges_from(graph_edges(3 + block, 8, 6))
        assert rows_of(problem, block) == [{f"x{block}_{u}" for u in (v, *graph[v])} for v in range(8)]


@pytest.mark.parametrize(("weighted", "edges"), [(False, 500), (True, 743)])
def test_defaults_are_the_published_sizes(weighted, edges):
    """There are 15 blocks of 100 nodes."""
    model = stable_set("binary", 20, weighted=weighted).model
    assert (len(model.variables), len(model.rows)) == (1500 - 14 * 20, 15 * edges)


@pytest.mark.parametrize(
    ("topology", "shared"),
    [
        ("star", {"x0_0": 4, "x0_1": 4}),
        ("path", {"x0_3": 2, "x0_4": 2, "x1_3": 2, "x1_4": 2, "x2_3": 2, "x2_4": 2}),
        ("binary", {"x0_3": 3, "x0_4": 3, "x1_3": 2, "x1_4": 2}),
    ],
)
def test_a_shared_variable_costs_the_sum_over_its_blocks(topology, shared):
    """Each topology shares the positions that the paper gives."""
    costs = costs_of(stable_set(topology, 2, blocks=4, nodes=5))
    assert {name: cost for name, cost in costs.items() if cost != 1} == shared


def test_random_tree_shares_the_coupling_on_each_edge():
    """The tree depends on the seed alone, and neighbours share exactly so many variables."""
    first, again, other = (dominating_set("random", 4, blocks=12, nodes=9, seed=seed) for seed in (1, 1, 2))
    parents = first.partition.parents.tolist()
    assert parents == again.partition.parents.tolist() != other.partition.parents.tolist()
    held = [set().union(*rows_of(first, block)) for block in range(12)]
    assert [len(held[child] & held[parents[child]]) for child in range(1, 12)] == [4] * 11


@pytest.mark.parametrize(
    ("topology", "weights"), [("star", [14] + [1] * 14), ("binary", [8, 4, 4, 2, 2, 2, 2] + [1] * 8)]
)
def test_stochastic_weights(topology, weights):
    """Every stage has the same total weight."""
    assert list(costs_of(stable_set(topology, 0, stochastic=True, nodes=1)).values()) == weights


def test_complete_graphs_have_known_optima():
    """One node of each clique is chosen, and a shared one counts in both blocks."""
    for family in (stable_set, dominating_set):
        assert treecrg.solve(family("path", 1, blocks=3, nodes=4, edges=6)).objective == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"topology": "stra"}, "did you mean 'star'"),
        ({"coupling": 101}, "coupling must be a whole number from 0 to 100"),
        ({"coupling": 2.5}, "coupling must be"),
        ({"blocks": 0}, "blocks must be"),
        ({"nodes": True}, "nodes must be"),
        ({"nodes": 5, "edges": 11}, "from 0 to 10, not 11"),
        ({"seed": -1}, "seed must be"),
        ({"stochastic": True}, "star and binary"),
        ({"weighted": "no"}, "weighted must be true or false"),
        ({"nodes": 10**6}, "pass the limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    """The message names the argument and what it may be."""
    with pytest.raises(treecrg.InputError, match=message):
        stable_set(**{"topology": "path", "coupling": 2, **arguments})
