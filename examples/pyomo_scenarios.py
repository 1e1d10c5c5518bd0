"""One Pyomo model for each scenario. Needs `pip install 'treecrg[pyomo]'`."""

import pyomo.environ as pyo

import treecrg

CAPACITY = {"small": 4, "large": 9}
PRICE = {"small": 5, "large": 12}


def depots(demand):
    model = pyo.ConcreteModel()
    model.open = pyo.Var(list(CAPACITY), domain=pyo.Binary)
    model.vans = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.one_depot = pyo.Constraint(expr=sum(model.open.values()) <= 1)
    model.cover = pyo.Constraint(expr=pyo.sum_product(CAPACITY, model.open) + 2 * model.vans >= demand)
    model.cost = pyo.Objective(expr=pyo.sum_product(PRICE, model.open) + 4 * model.vans)
    return model


models = {"quiet": depots(3), "usual": depots(6), "busy": depots(11)}
result = treecrg.solve_pyomo_scenarios(
    models, first_stage=["open"], probabilities={"quiet": 0.5, "usual": 0.3, "busy": 0.2}
)

print(result.status, result.objective)
for name, model in models.items():
    print(name, "opens", [size for size in CAPACITY if model.open[size].value], "and hires", model.vans.value)
