"""Ahmed's scenario decomposition. tests/test_agreement.py runs it on random stars too."""

import numpy as np
import pytest

from tests.instances import assert_solved, assert_sound, pair, reference_optimum, x1, x2, x3
from treecrg import Block, Problem, binary, continuous, integer, solve, total
from treecrg.problems import dominating_set, parity_gadget, stable_set


def decompose(problem, **settings):
    return solve(problem, method="scenario", **settings)


def random_star(seed):
    """A hub with variables of its own, and leaves of unequal scale that hold different parts of its binaries.

    Each leaf has an equation in integers, so most decisions leave some leaf without a solution.
    """
    rng = np.random.default_rng(seed)
    shared, spare = [binary(f"x{i}") for i in range(5)], continuous("spare", 0, 3)
    cost = total(int(rng.integers(-6, 7)) * x for x in shared) + 1.5 * spare
    blocks = [Block("hub", [total(shared) <= 2 + spare], cost)]
    for leaf in range(3):
        held = total(int(rng.integers(1, 4)) * shared[i] for i in rng.choice(5, 3, replace=False))
        y, z = integer(f"y{leaf}", 0, 2), continuous(f"z{leaf}", 0, 5)
        rows = [held == 3 * y + int(rng.integers(3)), z >= 4 - held]
        blocks.append(Block(f"leaf{leaf}", rows, rng.choice([0.1, 1, 7]) * (z - y)))
    return Problem(blocks, tree=[("hub", block.name) for block in blocks[1:]])


def test_stars_without_complete_recourse(backend_name):
    """The optimum is the flat model's, on one thread or several, and some of the stars have no solution."""
    problems = [random_star(seed) for seed in range(12)]
    optima = [reference_optimum(problem) for problem in problems]
    assert 1 <= optima.count(None) <= 6
    for problem, optimum, workers in zip(problems, optima, [1, 3] * 6, strict=True):
        assert_solved(problem, decompose(problem, backend=backend_name, workers=workers), optimum)


def test_blocks_that_never_agree(backend_name):
    """Each block has solutions, so only running out of decisions proves that the model has none."""
    even, odd = integer("even", 0, 1), integer("odd", 0, 1)
    ones = x1 + x2 + x3
    problem = Problem([Block("A", [ones == 2 * even]), Block("B", [ones == 2 * odd + 1])])
    assert_solved(problem, decompose(problem, backend=backend_name), None)


@pytest.mark.parametrize(("side", "status"), [(2, "unbounded"), (3, "infeasible")])
def test_an_unbounded_block_leaves_feasibility_to_decide(backend_name, side, status):
    """A ray in one block makes the model unbounded only if the other block has a solution."""
    free, y = continuous("free"), integer("y", 0, 3)
    problem = Problem([Block("A", [free >= x1 + x2], -free), Block("B", [2 * x1 + 4 * x2 + 2 * y == side])])
    assert decompose(problem, backend=backend_name).status == status


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (pair(), 1),
        (parity_gadget(3), 0),
        (Problem([Block("A", [x1 + x2 <= 1], -x1), Block("B", [x1 + x2 >= 1], -2 * x2)]), -2),
        (Problem([Block("A", [x1 + x2 <= 1], -x1 - 2 * x2)]), -2),
        (Problem([Block("A", [2 * x1 <= 1], -x1), Block("B", [x2 + x3 <= 1], -x2 - x3)]), -1),
    ],
    ids=["pair", "parity", "everything shared", "one block", "nothing shared"],
)
def test_small_cases(backend_name, problem, optimum):
    """Either stage may be empty."""
    assert_solved(problem, decompose(problem, backend=backend_name), optimum)


def test_equal_scenarios_are_solved_once_and_all_filled_in():
    """Two leaves differ only in probability."""
    y = [integer(f"y{i}", 0, 4) for i in range(3)]
    leaves = [
        Block(f"leaf{i}", [y[i] >= demand - 2 * x1 - x2], probability * y[i])
        for i, (probability, demand) in enumerate([(0.2, 3), (0.5, 3), (0.3, 1)])
    ]
    problem = Problem([Block("hub", [], 1.5 * x1 + 0.5 * x2), *leaves])
    assert_solved(problem, decompose(problem), reference_optimum(problem))


def test_the_first_bound_is_the_sum_of_the_blocks_optima():
    """The hub weighs 3 and each leaf 1, and so do their shares of the shared variables' costs."""
    sizes = {"nodes": 12, "edges": 20}
    problem = dominating_set("star", 4, stochastic=True, blocks=4, **sizes)
    alone = [reference_optimum(dominating_set("star", 0, blocks=1, seed=seed, **sizes)) for seed in range(4)]
    assert decompose(problem).history[0].bound == pytest.approx(np.dot([3, 1, 1, 1], alone))


def test_a_loose_gap_leaves_a_true_bound():
    """Decisions that were ruled out only to within the gap still count in the bound."""
    for seed in range(4):
        problem = stable_set("star", 6, weighted=True, blocks=4, nodes=14, edges=25, seed=seed)
        result = decompose(problem, gap=0.05)
        assert result.status == "optimal"
        assert result.gap <= 0.05
        assert_sound(problem, result, reference_optimum(problem))


def test_a_time_limit_leaves_a_true_bound(backend_name):
    """The gadget has a million decisions to cut off."""
    problem = parity_gadget(20)
    result = decompose(problem, backend=backend_name, time_limit=0.3)
    assert (result.status, result.bound) == ("time_limit", -2)
    assert_sound(problem, result, 0)
