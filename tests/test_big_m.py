"""Rows with a big M give the optimum of enumeration, by every method, and no bound ever passes it."""

import attrs
import numpy as np
import pytest
from pytest import approx

from tests.big_m import FORMS, star
from treecrg import Block, Problem, binary, continuous, integer, solve, verify
from treecrg.certificates.certificate import BlockClaim, Certificate, to_text
from treecrg.model.conditions import SemiContinuous, linearise
from treecrg.model.digest import model_digest
from treecrg.model.spans import big_m_notes

METHODS = ("auto", "crg", "lshaped", "scenario", "monolithic")
OPEN, SHUT = 3 * 5 + 6 + 4, 2 * 5 + 23
"""The depot's least cost with its switch on and off."""


def depot(name="", big=1e6, need=1, stock=False):
    """HiGHS's presolve shuts the switch if `need / big` is its tolerance. With stock, no row bounds M."""
    switch, trucks = binary(f"z{name}"), integer(f"k{name}", 0, 4)
    flow, short, spare = (continuous(f"{letter}{name}") for letter in "wus")
    load = 3.5 * trucks - 4 * switch
    covered = flow + short - spare == need if stock else flow + short >= need
    rows = {f"switch{name}": flow <= big * switch, f"covered{name}": covered}
    rows |= {f"least{name}": load >= 5.5, f"most{name}": load <= 9.5}
    return rows, 5 * trucks + 6 * switch + (4 * flow + 23 * short) / need


def assert_proved(result, optimum):
    assert (result.status, result.objective) == ("optimal", approx(optimum, rel=2e-6))
    bounds = [result.bound, *(record.bound for record in result.history if record.bound is not None)]
    assert max(bounds) <= optimum * (1 + 2e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stock", [False, True])
def test_a_need_at_the_tolerance(backend_name, method, stock):
    for big, need in ((1e6, 1), (2e6, 2), (1e7, 10), (1e9, 1)):
        problem = Problem([Block("depot", *depot("", big, need, stock))])
        assert_proved(solve(problem, method=method, backend=backend_name), OPEN)


@pytest.mark.parametrize(
    ("method", "big", "stock"), [("auto", 1e6, False), ("auto", 1e6, True), ("monolithic", 1e10, True)]
)
def test_forty_scenarios(backend_name, method, big, stock):
    """Forty rows that leak are too many to branch on one by one."""
    site, blocks = binary("site"), []
    for name in map(str, range(40)):
        rows, cost = depot(name, big, stock=stock)
        hired = continuous(f"hired{name}")
        blocks.append(Block(name, rows | {f"site{name}": hired + site >= 1}, (cost + 2 * hired) / 40))
    problem = Problem([Block("first", [site <= 1], site), *blocks])
    assert_proved(solve(problem, method=method, backend=backend_name, time_limit=60), OPEN + 1)


@pytest.mark.parametrize("power", range(3, 11))
def test_sweep_of_m_against_the_need(backend_name, power):
    rng = np.random.default_rng(power)
    for need in (1e-2, 1e-1, 1, 1e1, 1e2):
        problem, optimum = star(10.0**power, need, rng.integers(2**32), rng.permutation(FORMS)[:3])
        for method in METHODS:
            assert_proved(solve(problem, method=method, backend=backend_name, workers=1), optimum)


@pytest.mark.parametrize("big", [1e4, 1e6, 1e9])
def test_a_certificate_holds_for_the_rows_as_written(backend_name, big, tmp_path):
    problem, optimum = star(big, 1, seed=1)
    solve(problem, backend=backend_name, certificate=tmp_path / "proof.json")
    verdict = verify(problem, tmp_path / "proof.json", backend=backend_name)
    assert (verdict.accepted, verdict.bound) == (True, approx(optimum, rel=2e-6))


@pytest.mark.parametrize("big", [1e6, 1e9, 1e10])
@pytest.mark.parametrize("stock", [False, True])
def test_a_false_certificate_is_rejected(backend_name, big, stock, tmp_path):
    """It claims what a solver finds that overlooks the open switch."""
    problem = Problem([Block("depot", *depot("", big, stock=stock))])
    claim = BlockClaim("depot", list(problem.model.variables), float(SHUT))
    fields = {"step": 0.0, "copies": {}, "bits": [], "rows": [], "solution": {"k": 2.0, "u": 1.0}}
    false = Certificate(
        model=model_digest(problem.model), objective=SHUT, bound=SHUT, blocks=[claim], **fields
    )
    (tmp_path / "false.json").write_text(to_text(false))
    verdict = verify(problem, tmp_path / "false.json", backend=backend_name)
    assert not verdict.accepted
    assert f"minimum of {OPEN}" in verdict.reason


def test_a_note_names_the_variable_that_a_helper_row_serves():
    flow = continuous("flow", 0.5, 1e8)
    model = Problem([Block("pipe", [flow + continuous("rest", 0, 1) >= 1], flow)]).model
    (note,) = big_m_notes(linearise(model, [SemiContinuous(model.variables.index("flow"))]))
    assert note.startswith("row 'flow' has")


def test_a_note_names_the_row():
    problem = Problem([Block("depot", *depot())])
    model, (note,) = problem.model, solve(problem).notes
    assert all(words in note for words in ("switch'", "-1e+06", "'z'", "branched on"))
    assert not big_m_notes(attrs.evolve(model, program=model.program.relaxed()))
    assert not big_m_notes(Problem([Block("depot", *depot(big=1e4))]).model)
