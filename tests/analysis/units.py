"""The same problem in other units."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.problem import flat_problem

UNITS = [(1e-6, 1, 1), (1e9, 1, 1e9), (1e-6, 1e-6, 1e-6), (1e9, 1e9, 1), (1, 1e6, 1e-6)]
"""Factors of the rows, of the continuous variables' values, and of the objective."""


def in_units(problem, rows, values, money):
    model, program, partition = problem.model, problem.model.program, problem.partition
    columns = np.where(program.integer, 1.0, values)
    scaled = attrs.evolve(
        program,
        cost=program.cost * money / columns,
        lower=program.lower * columns,
        upper=program.upper * columns,
        matrix=sparse.csr_array(rows * program.matrix @ sparse.diags_array(1 / columns)).sorted_indices(),
        row_lower=program.row_lower * rows,
        row_upper=program.row_upper * rows,
    )
    if partition and partition.objectives is not None:
        objectives = partition.objectives @ sparse.diags_array(money / np.append(columns, 1))
        partition = attrs.evolve(partition, objectives=sparse.csr_array(objectives))
    return flat_problem(attrs.evolve(model, program=scaled, constant=model.constant * money), partition)
