"""The public names, which `treecrg` loads from here when the first is used."""

from treecrg.certificates.check import Verdict
from treecrg.encodings.protocol import Encoding, Mismatch
from treecrg.errors import InputError, SolverError, TreecrgError
from treecrg.formats import read
from treecrg.model.expressions.algebra import Array, Expression, Row, Variable
from treecrg.model.expressions.variables import binary, continuous, integer, total
from treecrg.model.problem import Block, Problem
from treecrg.model.scenarios import Scenario
from treecrg.pyomo import solve_pyomo, solve_pyomo_scenarios
from treecrg.report.problem import describe, write
from treecrg.run.result import Result
from treecrg.run.solve import solve
from treecrg.run.verify import verify
from treecrg.runtime.progress import Status

__all__ = [
    "Array",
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
    "describe",
    "integer",
    "read",
    "solve",
    "solve_pyomo",
    "solve_pyomo_scenarios",
    "total",
    "verify",
    "write",
]
