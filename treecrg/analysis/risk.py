"""The mean-CVaR objective of a two-stage program, in linear form.

CVaR = min over t of t + E[max(cost - t, 0)] / (1 - confidence) (Rockafellar and Uryasev 2000).
"""

import re

import attrs
import numpy as np
from scipy import sparse

from treecrg.analysis.stages import Stages
from treecrg.errors import InputError
from treecrg.model.model import build_model
from treecrg.model.problem import Problem, flat_problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats

_LARGEST_THRESHOLD = 1e12


@attrs.frozen
class Risk:
    """`1 - weight` times the mean cost, plus `weight` times the mean of the worst `1 - confidence`."""

    weight: float
    confidence: float

    def of(self, costs: Floats, chances: Floats) -> float:
        """It rises with every cost, so bounds on the costs give bounds on it."""
        order, tail = np.argsort(costs), np.empty(len(costs))
        tail[order] = np.clip(chances[order].cumsum() - self.confidence, 0, chances[order])
        shares = (1 - self.weight) * chances + self.weight * tail / (1 - self.confidence)
        return float(shares[shares > 0] @ costs[shares > 0])

    def transformed(self, problem: Problem) -> Problem:
        """With a threshold in the first stage, and in each scenario its cost's excess over that.

        They follow the problem's own variables. The first stage's cost is certain, and stays out of the rows.
        """
        model, partition, stages = problem.model, problem.partition, Stages.of(problem, "risk")
        assert partition is not None and partition.objectives is not None
        if (count := stages.depths.max() + 1) > 2:
            raise InputError(f"risk needs a model of two stages, and this one has {count}")
        program, leaves, weight = model.program, stages.leaves, self.weight
        added, costs, constants = len(leaves), stages.costs[leaves], stages.constants[leaves]
        least, most = _threshold_range(program, costs, constants)
        prefix = model.unused_prefix()
        excesses = [f"{prefix}excess{leaf}@{stages.lineage.labels[leaf]}" for leaf in leaves.tolist()]
        certain = (1 - weight) * program.cost + weight * stages.costs[[0]].toarray().ravel()
        uncertain = weight * np.append(1.0, stages.chances / (1 - self.confidence))
        own = sparse.hstack([sparse.csr_array(np.ones((added, 1))), sparse.eye_array(added)])
        averse = build_model(
            variables=[*model.variables, f"{prefix}threshold", *excesses],
            rows=[*model.rows, *excesses],
            cost=model.sign * np.append(certain, uncertain),
            lower=np.concatenate([program.lower, [least], np.zeros(added)]),
            upper=np.concatenate([program.upper, [most], np.full(added, np.inf)]),
            integer=np.append(program.integer, np.zeros(added + 1)),
            matrix=sparse.block_array([[program.matrix, None], [-costs, own]]),
            row_lower=np.append(program.row_lower, constants),
            row_upper=np.append(program.row_upper, np.full(added, np.inf)),
            sense=model.sense,
            constant=(1 - weight) * model.constant + weight * model.sign * stages.constants[0],
            name=model.name,
        )
        # The new variables are no part of what a scenario costs, and the constants stay last.
        gap = sparse.csr_array((len(partition.names), added + 1))
        objectives = sparse.hstack([partition.objectives[:, :-1], gap, partition.objectives[:, [-1]]], "csr")
        rows, columns = np.append(stages.row_block, leaves), np.hstack([stages.column_block, 0, leaves])
        wider = attrs.evolve(partition, row_block=rows, column_block=columns, objectives=objectives)
        return flat_problem(averse, wider, problem.notes)

    def worded(self, note: str, problem: Problem) -> str:
        """The note without the names of what `transformed` adds to the problem."""
        prefix = problem.model.unused_prefix()
        note = note.replace(f"'{prefix}threshold'", "the CVaR's threshold")
        return re.sub(rf"(['\"]){prefix}excess\d+@(.*?)\1", r"of the CVaR in \1\2\1", note)

    def extended(self, problem: Problem, values: Floats) -> Floats:
        """A solution of the problem, with the best threshold and excesses. NaN spreads to them."""
        stages = Stages.of(problem, "risk")
        costs = (stages.costs @ values + stages.constants)[stages.leaves]
        order = np.argsort(costs)
        quantile = min(int(np.searchsorted(stages.chances[order].cumsum(), self.confidence)), len(costs) - 1)
        threshold = np.nan if np.isnan(costs).any() else costs[order[quantile]]
        return np.concatenate([values, [threshold], np.maximum(costs - threshold, 0.0)])


def _threshold_range(program: Program, costs: sparse.csr_array, constants: Floats) -> tuple[float, float]:
    """The best threshold is one scenario's cost, so it lies within what the variables' bounds allow."""
    reach = attrs.evolve(program, matrix=costs, row_lower=constants, row_upper=constants)
    least = float((constants + reach.least_activity()).min())
    most = float((constants - reach.least_activity(-1.0)).max())
    return (
        least if abs(least) < _LARGEST_THRESHOLD else -np.inf,
        most if abs(most) < _LARGEST_THRESHOLD else np.inf,
    )
