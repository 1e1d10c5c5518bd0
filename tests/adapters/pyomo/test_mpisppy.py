"""Scenario models that are marked for mpi-sppy give the optimum of its own extensive form."""

import numpy as np
import pytest

from treecrg import InputError, solve_pyomo, solve_pyomo_scenarios

pytest.importorskip("mpisppy")

import pyomo.environ as pyo
from mpisppy.opt.ef import ExtensiveForm
from mpisppy.spbase import SPBase
from mpisppy.utils.sputils import attach_root_node

from tests.adapters.pyomo.scenario_models import HARVESTS, PATHS, expansion, extensive_optimum, farmer
from treecrg.adapters.pyomo.translation import from_scenarios


def made(creator, names):
    return {name: creator(name) for name in names}


@pytest.mark.parametrize(
    "call",
    [solve_pyomo_scenarios, solve_pyomo, lambda models: solve_pyomo_scenarios(models, first_stage=["acres"])],
)
def test_the_farmer_keeps_his_probabilities(call):
    """At 0.7, 0.2 and 0.1; equal ones would give -108390."""
    models = made(farmer, HARVESTS)
    result = call(models)
    assert result.objective == pytest.approx(-77960) == extensive_optimum(HARVESTS, farmer)
    assert result.first_stage["acres[corn]"] == models["rich"].acres["corn"].value
    assert not any("mpisppy" in note for note in result.notes)


def test_uniform_probabilities():
    """`attach_root_node` marks them so."""
    assert solve_pyomo_scenarios([farmer(name, None) for name in HARVESTS]).objective == pytest.approx(
        -108390
    )


@pytest.mark.parametrize("method", ["auto", "crg"])
def test_three_stages_with_unequal_probabilities(method):
    """Every model is loaded, and those below one node agree on its decisions."""
    models = made(expansion, PATHS)
    result = solve_pyomo_scenarios(models, method=method)
    assert result.objective == pytest.approx(extensive_optimum(PATHS, expansion))
    assert sum(m._mpisppy_probability * pyo.value(m.cost) for m in models.values()) == pytest.approx(
        result.objective
    )
    assert models["ba"].build.extract_values() == models["bc"].build.extract_values()
    assert result.solution["build[2,5]@ROOT_1"] == models["bb"].build[2, 5].value


def test_the_partition_has_the_tree_its_probabilities_and_its_costs():
    """The nodes' own costs sum to a scenario's along its way, and to the objective when weighted."""
    problem = from_scenarios(made(expansion, PATHS)).problem
    model, partition = problem.model, problem.partition
    assert partition.names == ["first stage", "ROOT_0", "aa", "ab", "ROOT_1", "ba", "bb", "bc"]
    assert partition.parents.tolist() == [-1, 0, 1, 1, 0, 4, 4, 4]
    assert partition.probabilities == pytest.approx([1, 0.3, 0.27, 0.03, 0.7, 0.14, 0.35, 0.21])
    assert partition.probabilities @ partition.objectives == pytest.approx(np.append(model.program.cost, 4))
    assert partition.objectives.sum(axis=1).tolist() == [28, 18, 3, 3, 18, 3, 3, 3]


def test_a_first_stage_that_agrees_with_the_nodes_keeps_the_later_ones():
    """One that does not agree replaces them, with a note."""
    optimum = extensive_optimum(PATHS, expansion)
    agreeing = solve_pyomo_scenarios(made(expansion, PATHS), first_stage=["build[1,*]"])
    other = solve_pyomo_scenarios(made(expansion, PATHS), first_stage=["build[1,2]"])
    assert other.objective < agreeing.objective == pytest.approx(optimum)
    assert any("_mpisppy_node_list" in note for note in other.notes)


def test_given_probabilities_replace_the_marks_with_a_note():
    result = solve_pyomo_scenarios(made(farmer, HARVESTS), probabilities=[1 / 3] * 3)
    assert result.objective == pytest.approx(-108390)
    assert any("_mpisppy_probability" in note for note in result.notes)


def test_a_subset_of_the_scenarios_is_scaled_as_in_the_extensive_form():
    result = solve_pyomo_scenarios(made(farmer, ["poor", "rich"]))
    assert result.objective == pytest.approx(extensive_optimum(["poor", "rich"], farmer))
    assert any("sum to 0.8" in note for note in result.notes)


@pytest.mark.parametrize(
    ("mark", "optimum"),
    [
        (lambda m, low: attach_root_node(m, 0, [m.a]), 2),
        (lambda m, low: attach_root_node(m, 0, [m.a], nonant_ef_suppl_list=[m.b]), 7),
        (lambda m, low: attach_root_node(m, 0, [m.a], surrogate_nonant_list=[m.b]), 2),
        (lambda m, low: attach_root_node(m, 0, [m.a] if low else [m.b]), 0),
    ],
    ids=["plain", "supplementary", "surrogate", "by position"],
)
def test_the_lists_of_a_node_join_what_mpisppy_joins(mark, optimum):
    """Joining `a` costs 2, and joining `b` costs 5. One scenario's `a` suits the other's `b`."""

    def creator(name):
        model, low = pyo.ConcreteModel(), name == "low"
        model.a, model.b = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
        model.cost = pyo.Objective(
            expr=4 * model.a + 10 * (1 - model.b) if low else 4 - 4 * model.a + 10 * model.b
        )
        mark(model, low)
        return model

    assert solve_pyomo_scenarios(made(creator, ["low", "high"])).objective == pytest.approx(optimum)
    assert extensive_optimum(["low", "high"], creator) == pytest.approx(optimum)


def needing(name, listed="ab", surrogates=""):
    """Scenario `name` needs that much of `a` and of `b`, which cost 1 and 10."""
    model = pyo.ConcreteModel()
    model.a, model.b = (pyo.Var(bounds=(int(least), 9)) for least in name)
    model.cost = pyo.Objective(expr=model.a + 10 * model.b)
    attach_root_node(model, 0, [model.component(letter) for letter in listed])
    model._mpisppy_node_list[0].surrogate_vardatas.update(map(model.component, surrogates))
    return model


def test_a_first_stage_in_two_orders_is_refused():
    with pytest.raises(InputError, match="scenario '1': its node 'ROOT' lists 'b' at another place"):
        solve_pyomo_scenarios([needing("12"), needing("21", "ba")])


def test_surrogates_hold_their_places_in_the_list():
    """`a` is 3, 5 and 5 in the three scenarios, and `b` is 6, 2 and 6."""

    def creator(name):
        return needing(name, surrogates={"36": "a", "52": "b", "11": ""}[name])

    names = ["36", "52", "11"]
    objective = solve_pyomo_scenarios(made(creator, names)).objective
    assert objective == pytest.approx(51) == extensive_optimum(names, creator)


def test_a_variable_of_probability_zero_is_not_joined():
    """They are on the models once mpi-sppy has set them. Before that, a note tells of a dummy."""
    models = made(needing, ["11", "03"])
    models["03"].a.fix(0)
    unmarked = solve_pyomo_scenarios(models)
    assert unmarked.status == "infeasible" and any("'a' is fixed in some" in note for note in unmarked.notes)

    def shares(model):
        return [(id(model.a), 0.0 if model.a.fixed else 1.0), (id(model.b), 0.5)]

    SPBase({}, list(models), models.get, variable_probability=shares)
    result = solve_pyomo_scenarios(models)
    assert result.objective == pytest.approx(30.5)
    assert any("variable probabilities" in note for note in result.notes)


def test_mpisppy_can_call_treecrg_as_its_solver():
    """The scenarios of its extensive form are then the blocks."""
    form = ExtensiveForm({"solver": "treecrg"}, list(PATHS), expansion, all_nodenames=nodes_of_expansion())
    pyo.assert_optimal_termination(form.solve_extensive_form(solver_options={"method": "crg"}))
    assert form.get_objective_value() == pytest.approx(extensive_optimum(PATHS, expansion))
    assert len(form.solver.result.blocks) > 1


def nodes_of_expansion():
    return ["ROOT", "ROOT_0", "ROOT_1", "ROOT_0_0", "ROOT_0_1", "ROOT_1_0", "ROOT_1_1", "ROOT_1_2"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: delattr(m, "_mpisppy_probability"), "'bc' has no number as its _mpisppy_probability"),
        (lambda m: setattr(m, "_mpisppy_probability", -0.1), "the probability of 'bc'"),
        (lambda m: delattr(m, "_mpisppy_node_list"), "scenario 'bc': it has no _mpisppy_node_list"),
        (lambda m: setattr(m, "_mpisppy_node_list", ["ROOT"]), "ScenarioNode objects"),
        (lambda m: m._mpisppy_node_list.reverse(), "its first node is 'ROOT_1'"),
        (lambda m: m._mpisppy_node_list[1].nonant_vardata_list.pop(), "lists 3 variables, but 4 elsewhere"),
        (lambda m: m._mpisppy_node_list.append(m._mpisppy_node_list[1]), "'ROOT_1' has another parent"),
    ],
)
def test_faulty_marks_are_refused(spoil, message):
    """The message names the scenario."""
    models = made(expansion, PATHS)
    spoil(models["bc"])
    with pytest.raises(InputError, match=message):
        solve_pyomo_scenarios(models)
