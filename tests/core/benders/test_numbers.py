"""Wide numbers meet the method itself, with no presolve; and each guard catches the step that it guards."""

import math

import attrs
import numpy as np
import pytest

from tests.instances import reference_optimum
from tests.stars import flow_star, form_of, solve_as_given, switched_star, wide_star
from treecrg import Block, Problem, Scenario, SolverError, binary, continuous, integer, solve
from treecrg.analysis.risk import Risk
from treecrg.backends.lp import EngineLp
from treecrg.backends.protocol import LpSolution, Outcome
from treecrg.core.benders.master.problem import Master
from treecrg.core.benders.workspace import Workspace
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.recourse.batch import Batch
from treecrg.subproblems.recourse.form import obstacle

BOTH = pytest.mark.parametrize("kernels", [True, False], ids=["kernels", "backend"])


def two_stages(now, *later, **keywords):
    return Scenario(
        now, children=[Scenario(block, 1 / len(later)) for block in later], **keywords
    ).to_problem()


def budget_in_a_row(price):
    """A plant covers 4 units for the price of 14 bought ones. What is not spent stays in the till."""
    plant, till, bought = binary("plant"), continuous("till"), continuous("bought")
    later = [Block(f"need{need}", [bought + 4 * plant >= need], price / 2 * bought) for need in (2, 6)]
    return two_stages(Block("now", [price * plant + till == 2 * price], 1.25 * price * plant), *later)


def energy(unit):
    """A contract for 5e8 kWh at 4 cents pays its fee, and the rest comes at 11 cents."""
    signed, taken, spot = binary("signed", shape=2), continuous("taken", shape=2), continuous("spot")
    cost = [7e5, 9e7] @ signed + unit * ([0.04, 0.03] @ taken)
    later = [
        Block(f"year{k}", [taken.sum() + spot >= need / unit], 0.11 * unit * spot)
        for k, need in enumerate((5e8, 7e8))
    ]
    return two_stages(Block("now", [taken <= 5e8 / unit * signed], cost), *later)


def cheap_column():
    """Two million free units earn 1e-4 each, beside costs of 1e6."""
    sold, dear, extra = continuous("sold"), binary("dear"), continuous("extra", shape=3)
    later = [
        Block(f"s{k}", [sold <= 1e6 * (extra[0] + dear + k), extra[1:].sum() >= 5e-4], 1e6 * extra.sum())
        for k in (2, 3)
    ]
    return two_stages(Block("now", objective=1e6 * dear - 1e-4 * sold), *later)


def costly_risk(size):
    """At confidence 0 the CVaR is the mean."""
    licence, made, fined, resold = binary("licence"), *map(continuous, ["made", "fined", "resold"])
    busy = Block("busy", [made + fined == 3, resold <= 4 * licence], size * (made + 40 * fined - 2 * resold))
    problem = two_stages(Block("now", objective=5 * size * licence), busy, Block("idle", [resold <= 0]))
    return Risk(0.9, 0.0).transformed(problem)


def risk_with_narrow_recourse():
    """Only `level` from 5e4 to 6e4, or 2,500 more with the permit, has recourse."""
    permit, level, base, spill = (
        binary("permit"),
        continuous("level", 0, 4e5),
        continuous("base", 1),
        continuous("spill"),
    )
    rows = [4e-4 * level - permit <= 24, 4e-4 * level - permit >= 20, 1e-4 * level - spill <= 4]
    later = Block("later", rows, 5e9 * base + 1e10 * spill)
    return Risk(0.3, 0.5).transformed(
        two_stages(Block("now", objective=1e9 * permit), later, decides=[level])
    )


def steep_risk(confidence):
    cover, load, over = continuous("cover", 0, 1), continuous("load", 6), continuous("over", 0, 90)
    later = Block("later", [load - 250 * cover - 0.5 * over <= 1], 7 * load + 1200 * over)
    return Risk(1.0, confidence).transformed(two_stages(Block("now", objective=50 * cover), later))


def steep_penalty(reach):
    """`shift` stops at 3, where the penalty begins. No cost depends on the integer."""
    shift, idle = continuous("shift", -reach, reach), integer("idle", -reach, 5)
    over, under = continuous("over"), continuous("under")
    later = Block("later", [2 * shift - over <= 6, 16 * shift + under >= 60], 2e6 * over + 15 * under)
    return Problem([Block("now", [idle + shift <= 9], 4 * shift), later])


def big_m(size):
    opened, flow, short = binary("opened"), continuous("flow"), continuous("short")
    later = [Block(f"s{need}", [flow + short >= need], 20 * short) for need in (0.25, 0.5)]
    return two_stages(Block("now", [flow <= size * opened], 3 * opened + flow), *later)


def unbalanced():
    """The two nodes' supplies do not cancel, so the feasibility cut has no variable."""
    level, there, back = continuous("level", 0, 1), continuous("there"), continuous("back")
    rows = [there - back == 2, back - there == 1, there + back >= level]
    return two_stages(Block("now", objective=level), Block("later", rows, there + back))


def crossing_rows():
    used, amount = binary("used"), continuous("amount")
    return two_stages(
        Block("now", objective=used), Block("later", [amount + used <= 10, amount >= 12], amount)
    )


def thirds(make, in_first_stage=False):
    """Three of them miss a whole by 1e-7, which is within the tolerance."""
    opened, shares = binary("opened", shape=3), make("shares", 0, 1, shape=3)
    rows, cost = [0.3333333 * shares.sum() == 1, shares <= opened], 2 * shares.sum()
    if in_first_stage:
        return two_stages(
            Block("now", rows, opened.sum() + cost), Block("later", [continuous("y") >= opened[0]])
        )
    return two_stages(Block("now", objective=opened.sum()), Block("later", rows, cost))


def three_thirds_of_one():
    count, spare = integer("count", 0, 9), continuous("spare")
    return two_stages(
        Block("now", [0.3333333 * count >= 1], count), Block("later", [spare >= count - 5], spare)
    )


CASES = {
    "money in the first stage": (lambda: budget_in_a_row(3e9), 5.25e9),
    "a loan": (lambda: budget_in_a_row(1e11), 1.75e11),
    "kWh": (lambda: energy(1), 31_700_000),
    "GWh": (lambda: energy(1e6), 31_700_000),
    "a cheap column with no bound": (cheap_column, 300),
    "risk with large costs": (lambda: costly_risk(1e8), 1.5e8),
    "risk with narrow recourse": (risk_with_narrow_recourse, 1.5e10),
    "steep risk": (lambda: steep_risk(0.0), 43),
    "steep risk in the tail": (lambda: steep_risk(0.9), 43),
    "a penalty with no bounds": (lambda: steep_penalty(math.inf), 192),
    "a penalty with wide bounds": (lambda: steep_penalty(1e6), 192),
    "an M of a million": (lambda: big_m(1e6), 3.5),
    "a cut with no variable": (unbalanced, None),
    "rows that cross": (crossing_rows, None),
    "continuous thirds": (lambda: thirds(continuous), 9),
    "integer thirds": (lambda: thirds(integer), 9),
    "thirds in the first stage": (lambda: thirds(integer, in_first_stage=True), 9),
    "three thirds of one": (three_thirds_of_one, 3),
}


def verdict(optimum):
    return (
        ("infeasible", None) if optimum is None else ("optimal", pytest.approx(optimum, rel=2e-6, abs=2e-6))
    )


@BOTH
@pytest.mark.parametrize("case", CASES)
def test_the_cuts_alone_close_models_with_wide_numbers(monkeypatch, case, kernels):
    make, optimum = CASES[case]
    monkeypatch.setattr(Workspace, "solve_extensive", lambda *_: pytest.fail("the backend had to take over"))
    assert solve_as_given(make(), kernels) == verdict(optimum)


@pytest.mark.parametrize("case", CASES)
def test_they_close_after_presolve_too(backend_name, case):
    make, optimum = CASES[case]
    result = solve(make(), method="lshaped", backend=backend_name)
    assert (result.status, result.objective) == verdict(optimum)


def test_random_models_with_penalties_and_risk_agree_with_the_backend_alone():
    met = set()
    for problem in map(wide_star, range(40)):
        if not obstacle(form_of(problem)[0]):
            whole = solve(problem, method="monolithic")
            expected = verdict(whole.objective) if whole.status == "optimal" else (whole.status, None)
            assert solve_as_given(problem, kernels=True) == expected == solve_as_given(problem, kernels=False)
            met.add(whole.status)
    assert met == {"optimal", "infeasible", "unbounded"}


@BOTH
def test_branching_on_an_integer_with_no_bound_ends(kernels):
    """Every value of `counts` has the same LP bound, and pays the same for its integer recourse."""
    counts, pairs, odd = (
        integer("counts", 0, math.inf, shape=3),
        integer("pairs", 0, math.inf),
        integer("odd", 0, 9),
    )
    rows = [pairs == counts.sum(), 2 * odd + 2 * pairs - 2 * counts.sum() >= 1]
    later = Block("later", rows, 1.5 * odd + 0.1 * continuous("idle"))
    assert solve_as_given(two_stages(Block("now", [counts.sum() >= 0]), later), kernels) == verdict(1.5)


def with_spoilt_lps(monkeypatch, spoil):
    """The master goes to the kernel, and every subproblem to a backend whose checks are bypassed."""
    relax, genuine, spoilt = Batch.relax, EngineLp.solve, []
    monkeypatch.setattr(Batch, "relax", lambda *arguments: relax(*arguments[:-1], False))
    monkeypatch.setattr(
        EngineLp, "solve", lambda lp, *limits: spoilt.append(lp) or spoil(lp, genuine(lp, *limits))
    )
    return spoilt


def test_cuts_hold_whatever_duals_and_bound_the_backend_claims(monkeypatch):
    rng, problem = np.random.default_rng(0), flow_star(3)

    def spoil(_, found):
        duals = found.duals * rng.uniform(0.9, 1.1, len(found.duals))
        return attrs.evolve(found, value=found.value + 50, bound=found.bound + 50, duals=duals)

    spoilt = with_spoilt_lps(monkeypatch, spoil)
    assert solve_as_given(problem) == verdict(reference_optimum(problem)) and spoilt


def test_a_scenario_is_not_infeasible_without_a_ray(monkeypatch):
    def spoil(lp, _):
        ray = np.full(lp.program.num_rows, 0.0)
        return LpSolution(outcome=Outcome.INFEASIBLE, value=math.inf, bound=math.inf, ray=ray)

    spoilt, problem = with_spoilt_lps(monkeypatch, spoil), flow_star(3)
    assert solve_as_given(problem) == verdict(reference_optimum(problem)) and spoilt


def test_a_false_bound_is_not_hidden_behind_the_solution(monkeypatch):
    genuine, problem = Master.solve, switched_star(1)
    monitor = Monitor(problem.model, Budget())
    solve_as_given(problem, monitor=monitor)
    again = Monitor(problem.model, Budget())
    again.offer(monitor.values)
    monkeypatch.setattr(
        Master, "solve", lambda *arguments: attrs.evolve(genuine(*arguments), bound=monitor.incumbent + 1e3)
    )
    with pytest.raises(SolverError, match="contradicts"):
        solve_as_given(problem, monitor=again)


def test_the_backend_takes_a_node_that_no_cut_closes(monkeypatch):
    monkeypatch.setattr(Master, "add_cuts", lambda *_: 0)
    assert solve_as_given(energy(1e6)) == verdict(31_700_000)


def test_a_search_that_ends_with_the_gap_open_says_so(monkeypatch):
    monkeypatch.setattr(Master, "add_cuts", lambda *_: 0)
    monkeypatch.setattr(Workspace, "solve_extensive", lambda *_: -math.inf)
    with pytest.raises(SolverError, match="the search is complete, but rounding errors"):
        solve_as_given(energy(1e6))
