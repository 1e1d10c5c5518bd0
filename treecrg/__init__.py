"""An exact solver for mixed-integer programs whose blocks lie on a tree and share binary variables."""

from treecrg import startup as _startup  # noqa: F401 (before anything loads numpy)
from treecrg.core.encoding import Encoding, Mismatch
from treecrg.core.expressions import Expression, Row, Variable, binary, continuous, integer, total
from treecrg.core.problem import Block, Problem
from treecrg.core.result import Result, Status
from treecrg.errors import InputError, SolverError, TreecrgError
from treecrg.formats import read
from treecrg.pyomo import solve_pyomo, solve_pyomo_scenarios
from treecrg.scenarios import Scenario
from treecrg.solve import solve
from treecrg.verifier.check import Verdict
from treecrg.verify import verify

__version__ = "0.1.0"

__all__ = [
    "Block",
    "Encoding",
    "Expression",
    "InputError",
    "Mismatch",
    "Problem",
    "Result",
    "Row",
    "Scenario",
    "SolverError",
    "Status",
    "TreecrgError",
    "Variable",
    "Verdict",
    "binary",
    "continuous",
    "integer",
    "read",
    "solve",
    "solve_pyomo",
    "solve_pyomo_scenarios",
    "total",
    "verify",
]
