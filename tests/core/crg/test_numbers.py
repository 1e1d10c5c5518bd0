"""CRG's bounds survive rounding and inexact LPs, and its route does not depend on units or penalties."""

import math

import attrs
import numpy as np
import pytest
from scipy import sparse

from tests.core.crg.helpers import counting
from tests.instances import assert_solved, pair, reference_optimum
from treecrg import Block, Scenario, binary, continuous, solve
from treecrg.backends import load
from treecrg.core.crg.masters.protocol import Duals, Prices
from treecrg.core.crg.start import solve_briefly
from treecrg.core.crg.workspace import Workspace
from treecrg.core.heuristics.parts import Parts
from treecrg.core.heuristics.rounding import relax
from treecrg.encodings import Vertex
from treecrg.model.problem import flat_problem
from treecrg.problems import stable_set, temporal_knapsack
from treecrg.run.methods import crg
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor
from treecrg.structure import Trees
from treecrg.subproblems.pricing import kind
from treecrg.subproblems.pricing.mip import pricer as mip


@pytest.fixture
def space():
    """Of the pair, whose linear rows prove 0 at best."""
    problem = pair()
    tree, monitor = (
        Trees(problem.model, problem.partition).binary,
        Monitor(problem.model, Budget(), round_bounds=False),
    )
    tools = kind.Tools(load("highs"), monitor.budget)
    blocks = [kind.Block(node.program, tree.shared_in(block)) for block, node in enumerate(tree.nodes)]
    return Workspace(tree, [mip.fit(block).build(tools) for block in blocks], Vertex(), monitor, 0)


def prices(space, size, phase_one):
    multipliers = np.full(len(space.coupling), size)
    return Prices(
        objectives=space.coupling.objectives(multipliers, with_cost=not phase_one),
        starts=[],
        duals=Duals(multipliers),
        constant=space.coupling.constant(multipliers, phase_one),
    )


@pytest.mark.parametrize(("multiplier", "minimum"), [(1e12, 0.0), (0.0, 1e12)])
def test_minima_that_are_rounded_up_prove_no_more(space, multiplier, minimum):
    error = 8 * math.ulp(1e12)
    space.prove_by_pricing(prices(space, multiplier, False), [minimum + error, -minimum])
    assert -1 < space.monitor.bound <= 0


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e12])
def test_phase_one_proves_infeasibility_only_beyond_the_error_of_its_terms(space, size):
    space.prove_by_pricing(prices(space, size, True), [size * (1 + 1e-8), -size])
    assert space.monitor.bound == -math.inf
    with pytest.raises(Infeasible):
        space.prove_by_pricing(prices(space, size, True), [size * 1.01, -size])


@pytest.mark.parametrize("step", ["warm start", "rounding"])
def test_the_value_of_an_lp_is_not_taken_as_a_bound(space, monkeypatch, step):
    backend = load("highs")
    kind_of_lp = type(backend.lp(space.tree.program))
    honest = kind_of_lp.solve
    monkeypatch.setattr(kind_of_lp, "solve", lambda *given: attrs.evolve(honest(*given), value=0.9))
    if step == "warm start":
        solve_briefly(space, backend, 0, timed=False)
    else:
        relax(Parts(space.tree, backend, space.monitor, 0))
    assert space.monitor.bound == pytest.approx(0, abs=1e-9)


def changed(problem, variables=(), **arrays):
    model = problem.model
    program = attrs.evolve(model.program, **arrays)
    return flat_problem(
        attrs.evolve(model, program=program, variables=[*model.variables, *variables]), problem.partition
    )


def solved_with_work(monkeypatch, problem):
    with monkeypatch.context() as patch:
        made = counting(patch, crg, "_workspace")
        result = solve(problem, method="crg", workers=1)
    assert result.status == "optimal"
    return result.objective, sum(made[0][0].work.values())


@pytest.fixture(params=["knapsack", "stable set"])
def usual(request, monkeypatch):
    if request.param == "knapsack":
        problem = temporal_knapsack(periods=144, overlap=20, block_rows=16, seed=1)
    else:
        problem = stable_set("path", 14, weighted=True, blocks=6, nodes=70, seed=1)
    return problem, *solved_with_work(monkeypatch, problem)


def test_the_unit_of_the_costs_hardly_changes_the_work(monkeypatch, usual):
    problem, optimum, work = usual
    for unit in (1e-3, 0.95, 1e3):
        value, taken = solved_with_work(monkeypatch, changed(problem, cost=unit * problem.model.program.cost))
        assert value == pytest.approx(unit * optimum) and taken == pytest.approx(work, rel=0.3)


def test_penalties_that_are_never_paid_at_most_double_the_work(monkeypatch, usual):
    problem, optimum, work = usual
    program, count = problem.model.program, 4
    rows = np.linspace(0, program.num_rows - 1, count).astype(int)
    relief = sparse.csr_array((-np.ones(count), (rows, np.arange(count))), (program.num_rows, count))
    softened = changed(
        problem,
        [f"excess{row}" for row in rows],
        cost=np.append(program.cost, [1e6] * count),
        lower=np.append(program.lower, [0] * count),
        upper=np.append(program.upper, [1] * count),
        integer=np.append(program.integer, [True] * count),
        matrix=sparse.hstack([program.matrix, relief], format="csr"),
    )
    value, taken = solved_with_work(monkeypatch, softened)
    assert value == optimum and taken <= 2 * work


def depots(seed, unit):
    """A few depots, and scenarios whose bill is in a row. In every other model, all demand must be met."""
    rng = np.random.default_rng(seed)
    count, scenarios = 2 + seed % 3, []
    built, sent = binary("built", shape=count), continuous("sent", shape=count)
    unmet, bill = continuous("unmet", upper=math.inf if seed % 2 else 0), continuous("bill")
    sizes, rates = unit * rng.integers(25, 45, count), rng.uniform(40, 400, count).round(2)
    for demand in rng.choice(np.arange(1, 46), 3, replace=False):
        rows = [
            sent.sum() + unmet == unit * demand,
            sent <= sizes * built,
            bill == rates @ sent + 900 * unmet,
        ]
        scenarios.append(Scenario(Block(f"demand{demand}", rows, bill), 1 / 3))
    first = Block("build", [], 10 * unit * rng.integers(10, 90, count) @ built)
    return Scenario(first, children=scenarios).to_problem()


@pytest.mark.parametrize("pricing", ["auto", "kernels"])
@pytest.mark.parametrize("seed", range(6))
def test_a_few_depots_in_large_units_are_proved(seed, pricing):
    problem = depots(seed, 1e5)
    assert_solved(
        problem, solve(problem, method="crg", pricing=pricing), 1e5 * reference_optimum(depots(seed, 1.0))
    )
