"""No size of the numbers, in the certificate or in the model, changes a verdict."""

import json

import attrs
import pytest

from tests.analysis.units import UNITS, in_units
from tests.certificates.test_certificates import verdict_on
from tests.instances import pair, random_problem
from treecrg import Block, Problem, binary, continuous, solve, verify
from treecrg.backends.mip import EngineMip
from treecrg.problems import stable_set

EMPTY = {
    "format": "treecrg certificate",
    "format_version": 1,
    "step": 0,
    "copies": {},
    "bits": [],
    "rows": [],
}
GRAPH = stable_set("path", 3, weighted=True, blocks=3, nodes=9, edges=12)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def certified(problem, path):
    solve(problem, certificate=path)
    return json.loads(path.read_text())


def row(plus, minus, multiplier, ones=(), zeros=()):
    return {"plus": plus, "minus": minus, "ones": ones, "zeros": zeros, "multiplier": multiplier}


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e12, 1e15, 1e18, 1e30, -1e30])
def test_huge_multipliers_that_cancel_prove_nothing(path, backend_name, huge):
    """Block 1 is paid the optimum by block 0, and each trick would hide that payment from a rounded sum."""
    honest = certified(GRAPH, path)
    bit = next(each["ones"] for each in honest["rows"] if {each["plus"], each["minus"]} == {0, 1})
    tricks = [
        [row(0, 0, huge)],
        [row(0, 1, huge), row(0, 1, -huge)],
        [row(0, 1, huge, bit), row(0, 1, huge, (), bit), row(1, 0, huge)],
        [row(0, 1, huge, bit), row(1, 0, huge, bit * 2)],
    ]
    blocks = [
        each | {"bound": each["bound"] + honest["bound"] * (at == 1)}
        for at, each in enumerate(honest["blocks"])
    ]
    for trick in tricks:
        rows = [*honest["rows"], row(1, 0, honest["bound"]), *trick]
        path.write_text(
            json.dumps(honest | {"rows": rows, "blocks": blocks, "solution": {}, "objective": 0, "bound": 0})
        )
        assert not verify(GRAPH, path, backend=backend_name).accepted


def test_multipliers_are_judged_by_their_exact_sum(path):
    honest = certified(pair(), path)
    harmless = [row(0, 1, 1e30, [0]), *honest["rows"], row(1, 0, 1e30, [0])]
    assert verdict_on(pair(), path, honest, rows=harmless).accepted
    unresolved = [*honest["rows"], row(0, 1, 1e12, [0]), row(0, 1, 1e12, (), [0]), row(1, 0, 1e12)]
    assert "too large for a solver" in verdict_on(pair(), path, honest, rows=unresolved).reason


def test_a_solver_that_overlooks_near_ties_with_its_cutoff_proves_no_more(path, monkeypatch):
    """SCIP does, by a share of the costs that it is given."""
    solve_exactly = EngineMip.solve

    def solve_loosely(mip, options):
        found = solve_exactly(mip, options)
        is_near = found.bound > options.cutoff - 5e-7 * abs(mip.program.cost).max()
        return attrs.evolve(found, bound=options.cutoff) if is_near else found

    false = certified(pair(), path) | {"solution": None, "objective": None, "step": 0}
    false["rows"] += [row(0, 1, 1e3, [0]), row(0, 1, 1e3, (), [0]), row(1, 0, 1e3)]
    false["blocks"][0]["bound"] += 2e-4
    false["bound"] = sum(block["bound"] for block in false["blocks"])
    monkeypatch.setattr(EngineMip, "solve", solve_loosely)
    assert "has a minimum of" in verdict_on(pair(), path, false).reason


@pytest.mark.parametrize("huge", [1e17, 1e30])
def test_huge_bounds_bases_and_steps_prove_nothing(path, huge):
    """The optimum is 1."""
    false = certified(pair(), path) | {"solution": None, "objective": None, "bound": 2}
    first, second = false["blocks"]
    moved = [first | {"bound": huge}, second | {"bound": -huge}, {"name": "", "variables": [], "bound": 2}]
    for changes in (
        {"blocks": moved},
        {"blocks": moved, "rows": [*false["rows"], row(0, 1, huge)]},
        {"blocks": moved, "rows": [*false["rows"], row(2, 0, 1), row(0, 1, huge)]},
        {"blocks": [first | {"bound": huge}, second], "bound": huge},
        {"bits": [bit | {"base": -int(huge)} for bit in false["bits"]]},
        {"step": huge},
        {"step": huge**-10},
    ):
        assert not verdict_on(pair(), path, false, **changes).accepted


def test_an_unpaid_penalty_may_need_large_multipliers(path):
    opened, short = binary("open"), continuous("short")
    rows = [short + 9000 * opened >= 8000]
    problem = Problem([Block("now", objective=30 * opened), Block("later", rows, 1e6 * short)])
    blocks = [
        {"name": "now", "variables": ["open"], "bound": 15 - 7e9},
        {"name": "later", "variables": ["open", "short"], "bound": 15 + 7e9},
    ]
    bits = [{"variable": "open", "base": 0, "place": 0}]
    claims = {"solution": {"open": 1}, "objective": 30, "bound": 30, "rows": [row(1, 0, 7e9, [0])]}
    assert verdict_on(problem, path, EMPTY, blocks=blocks, bits=bits, **claims).accepted


def test_a_step_must_divide_the_largest_costs_too(path):
    a, b = binary("a"), binary("b")
    problem = Problem([Block("only", [a + b >= 2], (1e13 + 0.5) * a - 1e13 * b)])
    blocks = [{"name": "", "variables": ["a", "b"], "bound": 0.5}]
    assert "multiple of 1" in verdict_on(problem, path, EMPTY, blocks=blocks, step=1, bound=1).reason


@pytest.mark.parametrize("huge", [1e10, 1e18])
def test_huge_values_hide_no_breach(path, huge):
    x, y = continuous("x"), continuous("y")
    problem = Problem([Block("only", [x - y >= 5], x - y)])
    claims = {"blocks": [{"name": "", "variables": ["x", "y"], "bound": 0}], "objective": 0, "bound": 0}
    assert not verdict_on(problem, path, EMPTY, solution={"x": huge, "y": huge}, **claims).accepted


@pytest.mark.parametrize("seed", [0, 4])
def test_the_verdict_is_the_same_in_any_units(path, seed):
    problem = random_problem(seed)
    proof, whole = (
        certified(problem, path),
        dict(zip(problem.model.variables, problem.model.program.integer, strict=True)),
    )
    assert not all(whole.values())
    for rows, values, money in UNITS:
        scaled = in_units(problem, rows, values, money)
        honest = proof | {key: proof[key] * money for key in ("objective", "bound", "step")}
        honest["solution"] = {
            name: x * (1 if whole[name] else values) for name, x in proof["solution"].items()
        }
        honest["blocks"] = [block | {"bound": block["bound"] * money} for block in proof["blocks"]]
        honest["rows"] = [each | {"multiplier": each["multiplier"] * money} for each in proof["rows"]]
        verdict = verdict_on(scaled, path, honest)
        assert verdict.accepted and verdict.gap <= 1e-6, verdict
        lift = 1e-3 * abs(honest["bound"])
        blocks = [honest["blocks"][0] | {"bound": honest["blocks"][0]["bound"] + lift}, *honest["blocks"][1:]]
        false = {
            "solution": None,
            "objective": None,
            "blocks": blocks,
            "bound": honest["bound"] + problem.model.sign * lift,
        }
        assert "minim" in verdict_on(scaled, path, honest, **false).reason


@pytest.mark.parametrize("units", UNITS)
def test_a_row_is_checked_in_its_own_units(path, units):
    x, y = continuous("x"), continuous("y")
    problem = in_units(Problem([Block("only", [x + y >= 1, x <= 3])]), *units)
    for share, is_feasible in ((1 - 1e-10, True), (0.999, False)):
        solution = dict.fromkeys("xy", share * units[1] / 2)
        assert (
            verdict_on(problem, path, EMPTY, blocks=[], solution=solution, objective=0, bound=0).accepted
            == is_feasible
        )
