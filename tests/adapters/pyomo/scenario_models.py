"""Scenario models, written as a user of mpi-sppy would."""

import pyomo.environ as pyo
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.utils.sputils import attach_root_node, create_EF

HARVESTS = {"poor": 0.8, "fair": 1.0, "rich": 1.2}
ODDS = {"poor": 0.7, "fair": 0.2, "rich": 0.1}
PATHS = {"aa": (0.3, 0.9), "ab": (0.3, 0.1), "ba": (0.7, 0.2), "bb": (0.7, 0.5), "bc": (0.7, 0.3)}
DEMANDS = {"aa": (2, 3), "ab": (2, 14), "ba": (7, 1), "bb": (7, 9), "bc": (7, 16)}


def farmer(name, odds=ODDS):
    """Birge and Louveaux's farmer."""
    grown = {crop: HARVESTS[name] * tons for crop, tons in {"wheat": 2.5, "corn": 3, "beets": 20}.items()}
    needed = {"wheat": 200, "corn": 240, "beets": 0}
    model = pyo.ConcreteModel()
    model.acres, model.sold, model.bought = (pyo.Var(list(grown), bounds=(0, None)) for _ in range(3))
    model.dumped = pyo.Var(bounds=(0, None))
    model.sold["beets"].setub(6000)
    model.bought["beets"].fix(0)
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)
    model.balance = pyo.ConstraintList()
    for crop, tons in grown.items():
        gone = model.sold[crop] + (model.dumped if crop == "beets" else 0)
        model.balance.add(tons * model.acres[crop] + model.bought[crop] - gone >= needed[crop])
    planting = 150 * model.acres["wheat"] + 230 * model.acres["corn"] + 260 * model.acres["beets"]
    sales = (
        170 * model.sold["wheat"] + 150 * model.sold["corn"] + 36 * model.sold["beets"] + 10 * model.dumped
    )
    model.cost = pyo.Objective(
        expr=planting + 238 * model.bought["wheat"] + 210 * model.bought["corn"] - sales
    )
    attach_root_node(model, planting, [model.acres])
    if odds:
        model._mpisppy_probability = odds[name]
    return model


def expansion(name):
    """Plants of three sizes are built in two rounds, each before its demand is known."""
    model = pyo.ConcreteModel()
    model.build = pyo.Var([1, 2], [2, 3, 5], domain=pyo.Binary)
    model.hire = pyo.Var([1, 2], domain=pyo.NonNegativeIntegers)
    model.rows = pyo.ConstraintList()
    for year, demand in enumerate(DEMANDS[name], 1):
        built = sum(size * plant for (when, size), plant in model.build.items() if when <= year)
        model.rows.add(built + model.hire[year] >= demand)
        model.rows.add(sum(model.build[year, :]) <= 2)
    costs = [sum((size + 2) * model.build[year, size] for size in (2, 3, 5)) for year in (1, 2)]
    model.cost = pyo.Objective(expr=1.5 * costs[0] + costs[1] + 2 * model.hire[1] + 3 * model.hire[2] + 4)
    first, second = PATHS[name]
    later = [model.build[2, :], model.hire[1]]
    model._mpisppy_node_list = [
        ScenarioNode("ROOT", 1.0, 1, costs[0], [model.build[1, :]], model),
        ScenarioNode(f"ROOT_{'ab'.index(name[0])}", first, 2, costs[1], later, model, parent_name="ROOT"),
    ]
    model._mpisppy_probability = first * second
    return model


def extensive_optimum(names, creator):
    """By mpi-sppy's own extensive form and Pyomo's own HiGHS."""
    form = create_EF(list(names), creator, suppress_warnings=True)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(form))
    return pyo.value(form.EF_Obj)
