"""Pyomo models: flat, one for each block, and one for each scenario."""

import sys
from itertools import product

import numpy as np
import pytest

from treecrg import InputError, solve_pyomo, solve_pyomo_scenarios

pyo = pytest.importorskip("pyomo.environ")

from pyomo.gdp import Disjunction  # noqa: E402

from treecrg.adapters.pyomo.translation import from_model, from_scenarios  # noqa: E402


def add_side(block, x, same):
    """A cost of 1 unless the two binaries are the same, or unless they differ."""
    block.paid = pyo.Var(domain=pyo.Binary)
    excess = x[1] - x[2] if same else x[1] + x[2] - 1
    block.rows = pyo.Constraint([1, -1], rule=lambda _, sign: block.paid >= sign * excess)


def pair():
    """One side must pay, so the optimum is 1."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], domain=pyo.Binary)
    model.side = pyo.Block(["a", "b"], rule=lambda block, side: add_side(block, model.x, side == "a"))
    model.cost = pyo.Objective(expr=model.side["a"].paid + model.side["b"].paid)
    return model


def half(same):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], domain=pyo.Binary)
    own = pyo.Block()
    model.add_component("a" if same else "b", own)
    add_side(own, model.x, same)
    model.cost = pyo.Objective(expr=(1 if same else 2) * own.paid + 0.25 * model.x[1])
    return model


def stock(demand):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeIntegers)
    model.cover = pyo.Constraint(expr=model.y + 4 * model.x >= demand)
    model.cost = pyo.Objective(expr=3 * model.x + 2 * model.y)
    return model


OTHER = stock(1)


@pytest.mark.parametrize(
    "blocks",
    [
        lambda model: None,
        lambda model: model.side,
        lambda model: {"a": model.side["a"].rows, "b": list(model.side["b"].rows.values())},
        lambda model: [model.side["a"]],
    ],
    ids=["detected", "indexed block", "constraints", "linking rows"],
)
def test_a_flat_model_is_solved_and_loaded(blocks):
    """However the blocks are given, the user's variables end at an optimum."""
    model = pair()
    result = solve_pyomo(model, blocks=blocks(model), method="crg")
    assert result.objective == pyo.value(model.cost) == 1
    assert result.solution["x[1]"] == result.solution[model.x[1]] == model.x[1].value
    assert result.solution[model.x] == model.x.extract_values()
    assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))


def test_given_blocks_reach_the_partition():
    """Rows in no block link the others."""
    model = pair()
    model.link = pyo.Constraint(expr=model.x[1] <= model.x[2])
    partition = from_model(model, blocks=model.side).problem.partition
    assert (partition.names, partition.row_block.tolist()) == (["a", "b"], [-1, 0, 0, 1, 1])


def test_the_linear_features_of_pyomo():
    """Fixed variables, mutable parameters, ranges, deactivation, named expressions, sense and constant."""
    model = pyo.ConcreteModel()
    model.price = pyo.Param(mutable=True, initialize=2)
    model.n, model.t = pyo.Var(domain=pyo.RangeSet(2, 9)), pyo.Var(bounds=(None, model.price))
    model.given, model.unused = pyo.Var(), pyo.Var()
    model.given.fix(1.5)
    model.weight = pyo.Expression(expr=model.given * model.n + model.given)
    model.range = pyo.Constraint(expr=(1, model.weight, 10))
    model.off = pyo.Constraint(expr=model.n**2 <= 0)
    model.off.deactivate()
    model.idle = pyo.Block()
    model.idle.row = pyo.Constraint(expr=model.n <= 2)
    model.idle.deactivate()
    model.gain = pyo.Objective(expr=model.price * model.n + model.t + 7, sense=pyo.maximize)
    assert solve_pyomo(model).objective == pytest.approx(19)
    assert (model.n.value, model.t.value, model.given.value, model.unused.value) == (5, 2, 1.5, None)
    model.price = -1
    assert solve_pyomo(model).objective == pytest.approx(4)


def test_without_a_solution_the_variables_keep_their_values():
    """A row on fixed variables alone still counts."""
    model = stock(1)
    model.y.value = 7
    model.x.fix(0)
    model.needed = pyo.Constraint(expr=model.x >= 1)
    assert solve_pyomo(model).status == "infeasible"
    assert model.y.value == 7


def test_a_model_without_an_objective_asks_for_any_solution():
    """Its objective is 0."""
    model = stock(5)
    model.cost.deactivate()
    assert solve_pyomo(model).objective == 0
    assert pyo.value(model.cover.body) >= 5


def test_models_for_blocks_share_variables_by_name():
    """Objectives are summed, every copy is loaded, and a variable fixed in one block is fixed in all."""
    first, second = half(True), half(False)
    assert solve_pyomo({"a": first, "b": second}, method="crg").objective == pytest.approx(1)
    assert first.x.extract_values() == second.x.extract_values() == {1: 0, 2: 1}
    first.x[1].fix(1)
    assert solve_pyomo([first, second]).objective == pytest.approx(1.5)
    second.x[1].fix(0)
    assert solve_pyomo([first, second]).status == "infeasible"


def test_scenarios_share_the_first_stage_alone():
    """Costs are weighted, and each model gets its own recourse."""
    models = {"low": stock(1), "high": stock(5)}
    result = solve_pyomo_scenarios(models, first_stage=["x"])
    assert (result.objective, result.first_stage) == (pytest.approx(4), {"x": 1})
    assert [(model.x.value, model.y.value) for model in models.values()] == [(1, 0), (1, 1)]
    for probabilities in ([0.9, 0.1], {"high": 0.1, "low": 0.9}):
        result = solve_pyomo_scenarios(models, first_stage=[models["low"].x], probabilities=probabilities)
        assert result.objective == pytest.approx(2.8)


def test_first_stage_rows_move_to_the_root_once():
    """A continuous variable that only they use then merges no scenarios."""
    models = [stock(1), stock(5)]
    for model in models:
        model.loan = pyo.Var()
        model.finance = pyo.Constraint(expr=model.loan >= 3 * model.x)
    partition = from_scenarios(models, stages=[["x", "loan"]]).problem.partition
    assert partition.row_block.tolist() == [1, 0, 2]
    assert partition.parents.tolist() == [-1, 0, 0]


def test_a_middle_stage_sees_only_its_past():
    """A guess made between two coins can match the first, and only half match the second."""

    def guess(first, second):
        model = pyo.ConcreteModel()
        model.z, model.miss = pyo.Var(domain=pyo.Binary), pyo.Var([0, 1])
        coins = (first, second)
        model.rows = pyo.Constraint([0, 1], [1, -1], rule=lambda m, i, s: m.miss[i] >= s * (m.z - coins[i]))
        model.cost = pyo.Objective(expr=model.miss[0] + 4 * model.miss[1])
        return model

    models = {coins: guess(*coins) for coins in product([0, 1], repeat=2)}
    result = solve_pyomo_scenarios(models, first_stage=[], later_stages=[["z"]])
    assert result.objective == pytest.approx(2)
    assert [model.z.value for model in models.values()] == [0, 0, 1, 1]
    assert result.solution["z@1"] == result.solution["miss[1]@1/0"] == 1


def unset_parameter(model):
    model.p = pyo.Param(mutable=True)
    return pyo.Constraint(expr=model.p * model.y <= 1)


def unset_bound(model):
    model.p = pyo.Param(mutable=True)
    model.y.setub(model.p)


def fixed_at_nothing(model):
    model.y.fix()


def with_domain(domain):
    def change(model):
        model.allowed = domain()
        model.y.domain = model.allowed

    return change


def logical(model):
    model.b = pyo.BooleanVar([1, 2])
    return pyo.LogicalConstraint(expr=model.b[1].implies(model.b[2]))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "constraint 'extra' is quadratic"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.y) <= 9), "constraint 'extra' is nonlinear"),
        (lambda m: pyo.Constraint(expr=(m.x, m.y, 3)), "constraint 'extra' cannot be evaluated"),
        (lambda m: pyo.Constraint(expr=float("nan") * m.y <= 1), "'extra'"),
        (lambda m: m.cost.set_value(m.y**2), "objective 'cost' is quadratic"),
        (lambda m: pyo.Objective(expr=m.x), "'cost' and 'extra' are both active"),
        (lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]), "Disjunct"),
        (logical, "LogicalConstraint 'extra'"),
        (lambda m: pyo.Constraint(expr=m.y <= OTHER.y), "two different variables"),
        (unset_parameter, r"constraint 'extra' cannot be evaluated.*\(p\)"),
        (unset_bound, r"variable 'y' cannot be evaluated.*\(p\)"),
        (fixed_at_nothing, "variable 'y' is fixed, but its value is None"),
        (with_domain(lambda: pyo.Set(initialize=[1, 3, 5])), "variable 'y' has the domain"),
        (with_domain(lambda: pyo.RangeSet(0.5, 3.5)), "variable 'y' has the domain"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(extra, message):
    """Nothing is dropped in silence, and the message is one line."""
    model = stock(1)
    if (component := extra(model)) is not None:
        model.extra = component
    with pytest.raises(InputError, match=message) as caught:
        solve_pyomo(model)
    assert "\n" not in str(caught.value)


def maximised(model):
    model.cost.sense = pyo.maximize
    return model


def two(**arguments):
    return solve_pyomo_scenarios({"low": stock(1), "high": stock(5)}, **{"first_stage": ["x"], **arguments})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_pyomo(pyo.AbstractModel()), "create_instance"),
        (lambda: solve_pyomo("model.mps"), "expected a Pyomo ConcreteModel"),
        (lambda: solve_pyomo([]), "at least one entry"),
        (lambda: solve_pyomo([stock(1)], blocks=[]), "for a single model"),
        (lambda: solve_pyomo([stock(1), maximised(stock(1))]), "block '1': its objective is maximised"),
        (lambda: solve_pyomo(m := stock(1), blocks=[m.cover, m.cover]), "'cover' is in block '0' too"),
        (lambda: solve_pyomo(m := stock(1), blocks=[m.x]), "must be a Pyomo block"),
        (lambda: solve_pyomo(stock(1), blocks=[OTHER.cover]), "belongs to another model"),
        (lambda: solve_pyomo_scenarios([OTHER, OTHER], first_stage="x"), "a model of its own"),
        (lambda: two(first_stage=["xx"]), "scenario 'low': it has no variable 'xx'; did you mean 'x'"),
        (lambda: two(first_stage=None), "lists variables or their names"),
        (lambda: two(probabilities=[0.5, 0.4]), "sum to 0.9"),
        (lambda: two(probabilities=[1]), "as many probabilities"),
        (lambda: two(probabilities={"low": 1}), "the probability of 'high'"),
        (lambda: two(probabilities={"low": 0.5, "hihg": 0.5}), "'hihg', which is not a scenario"),
        (lambda: two(later_stages=["y"]), "one list of variables for each stage"),
        (lambda: two(later_stages=[["y"]]), "a tuple of 2 outcomes"),
        (lambda: two(later_stages=[["x"]]), "in stages 1 and 2"),
    ],
)
def test_a_faulty_call_is_refused(call, message):
    """The message says which argument is wrong."""
    with pytest.raises(InputError, match=message):
        call()


def test_without_pyomo_the_message_says_what_to_install(monkeypatch):
    """Pyomo is an extra."""
    monkeypatch.setitem(sys.modules, "pyomo.core", None)
    with pytest.raises(InputError, match="pip install pyomo"):
        solve_pyomo(object())


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("y", 3.5, "infeasible"),
        ("y", -1, "infeasible"),
        ("x", 2, "infeasible"),
        ("t", 4.1, "infeasible"),
        ("odd", 2, "infeasible"),
        ("y", 3 - 1e-7, "optimal"),
        ("t", 4 + 1e-7, "optimal"),
        ("odd", 3, "optimal"),
    ],
)
def test_a_variable_cannot_be_fixed_at_a_value_that_it_cannot_take(name, value, status):
    """Another solver's rounding error does no harm."""
    model = stock(1)
    model.allowed = pyo.Set(initialize=[1, 3, 7])
    model.t, model.odd = pyo.Var(bounds=(0, 4)), pyo.Var(domain=model.allowed)
    model.component(name).fix(value, skip_validation=True)
    result = solve_pyomo(model)
    assert result.status == status
    assert status == "optimal" or f"variable {name!r}" in result.reason


def test_a_suffix_that_stays_empty_gets_a_note():
    """One that only goes to a solver gets none."""
    model = stock(1)
    model.slack, model.priority = (
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
        pyo.Suffix(direction=pyo.Suffix.EXPORT),
    )
    assert [note.split()[2] for note in solve_pyomo(model).notes if "suffix" in note] == ["'slack'"]


def test_the_advice_for_a_disjunction_works():
    model = stock(5)
    model.y.setub(9)
    model.either = Disjunction(expr=[[model.x == 0], [model.y >= 2]])
    with pytest.raises(InputError, match=r"TransformationFactory\('gdp.bigm'\)"):
        solve_pyomo(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert solve_pyomo(model).objective == pytest.approx(7)


def test_every_shape_of_row_is_read_as_pyomo_evaluates_it():
    """At a random point, each row's slacks are Pyomo's own; and the names are Pyomo's too."""
    model, random = pyo.ConcreteModel(), np.random.default_rng(0)
    model.v = pyo.Var(["a", "1", "b,c"], [1, 2.5], initialize=lambda *_: random.normal())
    model.p, model.held = pyo.Param(mutable=True, initialize=3), pyo.Var(initialize=-2)
    model.held.fix()
    x, y, z, *_ = model.v.values()
    model.named = pyo.Expression(expr=x - 2 * z + 1)
    data = [4, np.float64(1.5), model.p, 2 * model.p + 1]
    terms = [
        x,
        -y,
        model.p * z,
        model.held,
        x + y + x + 2,
        2 * x - model.p * model.held + model.p + model.held,
    ]
    terms += [model.named, -(x + z), model.held * y, (x + 1) / model.p, x - x + z, 0 * y + z]
    model.rows = pyo.ConstraintList()
    for term, other in product(terms, data + terms):
        for row in (term <= other, term >= other, term == other):
            model.rows.add(row)
    for term in terms:
        model.rows.add((-model.p, term, 4))
    flat, rows = from_model(model).problem.model, list(model.rows.values())
    activity = flat.program.matrix @ [model.find_component(name).value for name in flat.variables]
    assert flat.rows == [row.name for row in rows]
    assert flat.variables == [x.name, y.name, z.name, "held"]
    assert activity - flat.program.row_lower == pytest.approx([row.lslack() for row in rows])
    assert flat.program.row_upper - activity == pytest.approx([row.uslack() for row in rows])


@pytest.mark.parametrize(
    ("number", "direction", "optimum"), [(1, "EXPORT", 4), (-1, "EXPORT", 5), (1, "LOCAL", 7)]
)
def test_an_ordered_set_by_suffixes(number, direction, optimum):
    """The weights put the cheapest variable between the others."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 4], bounds=(0, 1))
    model.gain = pyo.Objective(expr=sum(k * model.x[k] for k in model.x), sense=pyo.maximize)
    model.sosno, model.ref = (pyo.Suffix(direction=getattr(pyo.Suffix, direction)) for _ in range(2))
    model.sosno[model.x] = number
    for weight, k in enumerate([2, 1, 4]):
        model.ref[model.x[k]] = weight
    result = solve_pyomo(model)
    assert result.objective == optimum
    assert any("sosno" in note for note in result.notes) == (direction == "LOCAL")


def test_a_side_may_be_an_infinite_expression():
    """Unless nothing could then meet the row."""
    model = pyo.ConcreteModel()
    model.x, model.most = pyo.Var(bounds=(0, 9)), pyo.Expression(expr=np.inf)
    model.rows = pyo.ConstraintList()
    for row in (model.x <= model.most, model.x >= -model.most, (2, model.x, model.most)):
        model.rows.add(row)
    model.cost = pyo.Objective(expr=model.x)
    assert solve_pyomo(model).objective == 2
    model.rows.add(model.x >= model.most)
    with pytest.raises(InputError, match=r"rows\[4\]"):
        solve_pyomo(model)
