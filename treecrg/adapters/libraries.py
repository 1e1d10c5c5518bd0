"""Which adapter reads an object. Its class tells, so no library has to be imported."""

from functools import partial
from importlib import import_module

from treecrg.adapters.translation import Conversion

_ADAPTERS = {
    ("pulp", "LpProblem"): "pulp",
    ("gurobipy", "Model"): "gurobi",
    ("pyscipopt", "Model"): "scip",
    ("highspy", "_Highs"): "highs",
    ("highspy", "HighsModel"): "highs",
    ("highspy", "HighsLp"): "highs",
    ("pyomo", "BlockData"): "pyomo.translation",
}


def conversion_of(model: object) -> Conversion | None:
    """None unless the object is a model of a known library."""
    if isinstance(model, Conversion):
        return model
    for kind in type(model).__mro__:
        if adapter := _ADAPTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return Conversion(partial(import_module(f"treecrg.adapters.{adapter}").from_model, model))
    return None
