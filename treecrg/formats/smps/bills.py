"""In SMPS a cost is known when its variable is decided. One that is known later needs a row to carry it."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.outcomes import Lineage
from treecrg.model.problem import Problem, flat_problem
from treecrg.model.program import Program


def with_bills(problem: Problem, lineage: Lineage) -> Problem:
    """Where a node pays for earlier variables, each of its stage gets a variable that equals what it pays."""
    model, blocks, program = problem.model, problem.partition, problem.model.program
    assert blocks and blocks.objectives is not None
    assert blocks.column_block is not None and blocks.probabilities is not None
    costs = blocks.objectives[:, :-1].tocoo()
    is_late = (costs.row != blocks.column_block[costs.col]) & (costs.data != 0)
    if not is_late.any():
        return problem
    depths = lineage.accumulated(np.ones(costs.shape[0]))
    nodes = np.flatnonzero(np.isin(depths, depths[costs.row[is_late]]))
    late, own = (
        sparse.csr_array((costs.data * part, costs.coords), costs.shape) for part in (is_late, ~is_late)
    )
    late.eliminate_zeros()
    bills, zeros = sparse.eye_array(len(depths), format="csr")[:, nodes], np.zeros(len(nodes))
    objectives = sparse.hstack([own, bills, blocks.objectives[:, [-1]]], format="csr")
    billed = Program(
        cost=model.sign * (blocks.probabilities @ objectives)[:-1],
        lower=np.append(program.lower, zeros - np.inf),
        upper=np.append(program.upper, zeros + np.inf),
        integer=np.append(program.integer, zeros > 0),
        matrix=sparse.block_array([[program.matrix, None], [-late[nodes], bills[nodes]]], format="csr"),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
    )
    stem = f"{model.unused_prefix()}cost"
    names = [f"{stem}{depths[node]:g}@{lineage.labels[node]}" for node in nodes.tolist()]
    return flat_problem(
        attrs.evolve(model, program=billed, variables=[*model.variables, *names], rows=[*model.rows, *names]),
        attrs.evolve(
            blocks,
            row_block=np.append(blocks.row_block, nodes),
            column_block=np.append(blocks.column_block, nodes),
            objectives=objectives,
        ),
    )
