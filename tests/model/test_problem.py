"""Expressions mean what they say, and a problem checks itself when it is built."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from tests.instances import x1, x2
from treecrg import Block, InputError, Problem, Row, binary, continuous, integer, solve, total

y = continuous("y")


def test_arithmetic_and_comparisons():
    row = 2 - (x1 - 3 * y) / 2 + np.float64(2) * x1 <= total([y, -x2, 7])
    assert {variable.name: entry for variable, entry in row.terms.items()} == {"x1": 1.5, "y": 0.5, "x2": 1}
    assert (row.lower, row.upper) == (-math.inf, 5)
    assert [(row.lower, row.upper) for row in (y + 1 == 3, np.int64(2) <= y)] == [(2, 2), (2, math.inf)]


def test_blocks_share_variables_by_name_and_add_their_objectives():
    first, second = (
        Block("A", {"cap": x1 + y <= 2}, x1 + 1),
        Block("B", [binary("x1") >= x2], 2 * binary("x1")),
    )
    model = Problem([first, second], sense="max", constant=4).model
    assert (list(model.variables), list(model.rows)) == (["x1", "y", "x2"], ["A.cap", "B.0"])
    assert (model.program.cost.tolist(), model.constant) == ([-3, 0, 0], 5)


def test_bounds_are_normalised():
    program = Problem([Block("A", [], integer("n", 0.2, 3.7) + continuous("c", -1e30, 1e20))]).model.program
    assert (program.lower.tolist(), program.upper.tolist()) == ([1, -math.inf], [3, math.inf])


@pytest.mark.parametrize("form", [list, tuple, np.array, sparse.coo_matrix])
def test_a_block_from_arrays(form):
    block = Block.from_arrays(
        "A", variables=["u", "v"], matrix=form([[2, 3]]), cost=[3, 4], row_lower=4, upper=5, integer=True
    )
    assert solve(Problem([block])).solution == {"u": 2, "v": 0}


def test_a_given_tree_is_rooted_at_the_first_block():
    blocks = [Block(name, [x1 <= 1]) for name in "ABC"]
    pairs = [("B", "C"), ("C", "A")]
    for tree in (pairs, nx.Graph(pairs)):
        assert Problem(blocks, tree=tree).partition.parents.tolist() == [-1, 2, 0]


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped", "scenario", "monolithic"])
def test_a_problem_without_variables(method):
    result = solve(Problem([Block("A", [], 2), Block("B", [Row({}, upper=1)])]), method=method)
    assert (result.status, result.objective, result.bound, result.solution) == ("optimal", 2, 2, {})


def arrays(**changes):
    return Block.from_arrays("A", **{"variables": ["u", "v"], "matrix": [[1, 1]]} | changes)


def joined(tree):
    return Problem([Block("A"), Block("B"), Block("C")], tree=tree)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: x1 * x2, "quadratic"),
        (lambda: x1 / x2, "linear"),
        (lambda: 1 / x2, "linear"),
        (lambda: x1**2, "linear"),
        (lambda: x1 < 1, "<="),
        (lambda: x1 + "1", "expected a number"),
        (lambda: 0 <= y <= 1, "two rows"),
        (lambda: binary(" "), "printable text"),
        (lambda: binary("a\nb"), "printable text"),
        (lambda: Block("A", [True]), "block 'A': row '0' is True"),
        (lambda: Block("A", x1 <= 1), "block 'A': .* a list"),
        (lambda: Block("A", [], x1 <= 1), "block 'A': expected a number"),
        (lambda: Block("A", [math.nan * y <= 1]), "block 'A': .*NaN"),
        (lambda: Block("A", [1e16 * y <= 1]), "coefficient of 'y' in row '0'"),
        (lambda: Block("A", [y >= math.inf]), "plus infinity"),
        (lambda: Block("A", [], 1e20 * y), "cost of 'y' is infinite"),
        (lambda: Block("A", [y + integer("y") <= 1]), "two variables named 'y'"),
        (lambda: arrays(cost=[1, 2, 3]), "one number, or 2 numbers"),
        (lambda: arrays(cost=[1, math.nan]), "cost of 'v' is NaN"),
        (lambda: arrays(matrix=[[1]]), "shape"),
        (lambda: arrays(matrix=[[1, 2], [3]]), "two-dimensional"),
        (lambda: arrays(matrix=None), "two-dimensional"),
        (lambda: arrays(variables=["u", "u"]), "two variables are named 'u'"),
        (lambda: Problem([]), "one or more Block"),
        (lambda: Problem(Block("A")), "one or more Block"),
        (lambda: Problem([Block("A"), Block("A")]), "two blocks are named 'A'"),
        (lambda: Problem([Block("A", [], y), Block("B", [], binary("y"))]), "'y' differs .* 'A' and 'B'"),
        (lambda: Problem([Block("A")], sense="maximise"), "'min' or 'max'"),
        (lambda: Problem([Block("A")], constant=math.nan), "constant"),
        (lambda: Problem([Block("A")], constant="1"), "must be a number"),
        (lambda: joined([("A", "D")]), "'D', which is not a block"),
        (lambda: joined([("A", "B")]), "connect all blocks"),
        (lambda: joined([("A", "B"), ("B", "C"), ("C", "A")]), "no cycle"),
        (lambda: joined(3), "pairs of block names"),
    ],
)
def test_a_mistake_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
