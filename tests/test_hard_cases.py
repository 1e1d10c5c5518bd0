"""Tiny models of the kinds that break decomposition solvers, each by every way of solving."""

import pytest

from tests.instances import DIFFERENT, EQUAL, a, assert_solved, b, pair, stock, x, x1, x2, x3
from treecrg import Block, Problem, Row, binary, continuous, integer, solve

WAYS = {
    "auto": {},
    "fast": {"method": "crg"},
    "kernels": {"method": "crg", "pricing": "kernels"},
    "kernels to the end": {"method": "crg", "pricing": "kernels", "finish": "converge"},
    "paper": {"method": "crg", "preset": "paper"},
    "lshaped": {"method": "lshaped"},
    "scenario": {"method": "scenario"},
    "monolithic": {"method": "monolithic"},
}


@pytest.fixture(params=WAYS)
def run(request, backend_name):
    return lambda problem: solve(problem, backend=backend_name, **WAYS[request.param])


def two_blocks(first, second, objective=0):
    return Problem([Block("A", first, objective), Block("B", second)])


def parity_clash():
    u, v = binary("u"), binary("v")
    return two_blocks([x1 + x2 + x3 == 2 * u], [x1 + x2 + x3 == 2 * v + 1])


def big_m():
    y = continuous("y")
    return two_blocks([y <= 1e7 * x, y >= 1], [x <= 1], x)


def free_recourse():
    y = continuous("y", lower=float("-inf"))
    return two_blocks([y >= 2 * x - 5], [x >= 1], y)


def integer_recourse():
    y = integer("y")
    return two_blocks([x <= 1], [2 * y + x >= 1], 3 * x + 2 * y)


def idle_binary():
    y, w = integer("y", 0, 9), integer("w", 0, 9)
    return two_blocks([2 * y + x >= 1, x <= x1], [2 * w + x >= 1, x <= x1], 2 * y + w + 3 * x + x1 / 4)


def ray(first=(), second=()):
    y = continuous("y")
    return two_blocks([y >= x, *first], [x <= 1, *second], -y)


CASES = {
    "pair": (pair(), 1),
    "clash": (two_blocks([x1 == x2], [x1 + x2 == 1]), None),
    "parity clash": (parity_clash(), None),
    "stock": (stock(), 4),
    "maximised with a constant": (
        Problem([Block("A", DIFFERENT, -a), Block("B", EQUAL, -b)], sense="max", constant=10),
        9,
    ),
    "a shared cost counts once": (pair(extra_cost=-3 * x1), -2),
    "a huge cost": (two_blocks([x <= 1], [x >= 1], 1e9 * x), 1e9),
    "big M": (big_m(), 1),
    "no complete recourse": (two_blocks([x1 + x2 <= 1], [x2 >= x1, x1 + x2 >= 1], x1 + 2 * x2), 2),
    "a ray in an infeasible model": (ray([x1 == x2], [x1 + x2 == 1]), None),
    "free recourse": (free_recourse(), -3),
    "integer recourse": (integer_recourse(), 2),
    "a shared binary that no recourse depends on": (idle_binary(), 3),
}


@pytest.mark.parametrize("name", CASES)
def test_the_right_answer(run, name):
    problem, optimum = CASES[name]
    assert_solved(problem, run(problem), optimum)


def test_tiny_costs_are_not_taken_for_zero(run):
    problem = Problem(
        [Block("A", DIFFERENT, 3e-8 * a), Block("B", EQUAL, 2e-8 * b + 1e-8 * continuous("w", 0.5))]
    )
    result = run(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2.5e-8, rel=1e-6, abs=0))


def test_the_objective_row_of_an_mps_file_carries_a_constant(run, tmp_path):
    (tmp_path / "pair.dec").write_text("NBLOCKS\n2\nBLOCK 1\na1\na2\nBLOCK 2\nb1\nb2\n")
    (tmp_path / "pair.mps").write_text(
        "NAME pair\nROWS\n N obj\n G a1\n G a2\n G b1\n G b2\nCOLUMNS\n"
        " a obj 1 a1 1\n a a2 1\n b obj 1 b1 1\n b b2 1\n"
        " x1 a1 -1 a2 1\n x1 b1 -1 b2 1\n x2 a1 1 a2 -1\n x2 b1 -1 b2 1\n"
        "RHS\n rhs obj -10 b1 -1\n rhs b2 1\nBOUNDS\n BV bnd a\n BV bnd b\n BV bnd x1\n BV bnd x2\nENDATA\n"
    )
    result = run(tmp_path / "pair.mps")
    assert (result.objective, result.bound) == (11, 11)
    assert all(record.bound is None or 10 <= record.bound <= 11 for record in result.history)


@pytest.mark.parametrize("row", [a + x1 >= 3, Row({}, lower=1)])
def test_an_impossible_row_is_named(run, row):
    result = run(pair([row]))
    assert (result.status, result.solution) == ("infeasible", None)
    assert "'A.2'" in result.reason


def test_a_row_that_no_whole_numbers_meet_is_infeasible(run):
    result = run(pair([2 * integer("u", 0, 3) + 2 * x1 == 3]))
    assert result.status == "infeasible" and [member.name for member in result.conflict][:1] == ["A.2"]


def test_an_impossible_block_is_named(run):
    result = run(pair([a + x1 == 1, a - x1 == 0]))
    assert (result.status, result.reason) == ("infeasible", "block 'A' has no solution")


def test_no_block_is_blamed_for_a_clash(run):
    """Each block gets a copy of the other's row, and then has no solution."""
    assert run(CASES["clash"][0]).reason == "no solution suits all the blocks at once"


def test_a_signature_survives_an_infeasible_column():
    """The cheaper value of the companion has recourse in the LP relaxation alone."""
    companion, u, v, w = binary("companion"), *(integer(name, 0, 3) for name in "uvw")
    rows = [companion + x <= 2, 2 * u + companion == 3, u + v >= x]
    problem = two_blocks(rows, [x + w >= 1], 5 * companion + x + v + 2 * w)
    assert_solved(problem, solve(problem, multipliers="simplex", **WAYS["kernels to the end"]), 6)


def test_a_ray_in_a_feasible_model_is_unbounded(run):
    result = run(ray())
    assert (result.status, result.objective, result.bound, result.solution) == ("unbounded", None, None, None)


def test_linear_rows_alone_stall_at_the_dantzig_wolfe_bound(backend_name):
    result = solve(pair(), encoding="linear", backend=backend_name)
    assert (result.status, result.bound) == ("stalled", pytest.approx(0, abs=1e-9))
