"""A model as the user stated it, of which any part can be solved alone.

A big M rests on bounds that other rows imply, so each part gets a linear form of its own.
"""

import attrs
import numpy as np
from scipy import sparse

from treecrg.analysis.branching import Gated
from treecrg.model.conditions import (
    Condition,
    Indicator,
    Linearised,
    SemiContinuous,
    Sos,
    homes,
    linearise,
    open_gates,
)
from treecrg.model.problem import Problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices


class Constraints:
    """The user's rows, and then the sets and the semi-continuous ranges.

    Attributes:
        whole: The scaled linear form. Each of its rows states the constraint that `of_row` gives.
        program: The user's variables and rows in the same units, with each indicator's row a plain one.
        incidence: Has an entry for each variable of each constraint.
    """

    def __init__(self, problem: Problem) -> None:
        model, partition = problem.model, problem.partition
        self._model, self._partition = model, partition
        self.whole, self.scaling = Gated(model.program, open_gates(model)).scaled()
        self.program, self.incidence = self.whole.program, self.whole.program.matrix
        self.of_row = np.arange(model.program.num_rows)
        self.blocks = partition.row_block if partition else None
        self.conditions: dict[int, Condition] = {}
        if isinstance(model, Linearised):
            self._state(model)

    def _state(self, model: Linearised) -> None:
        height, width = model.stated.matrix.shape
        rows, columns, scaled = self.scaling.rows[:height], self.scaling.columns[:width], self.whole.program
        self.program = attrs.evolve(
            scaled.restricted(np.arange(height), np.arange(width)),
            matrix=sparse.csr_array(model.stated.matrix * columns / rows[:, None]),
            row_lower=model.stated.row_lower / rows,
            row_upper=model.stated.row_upper / rows,
        )
        count = height
        for each in model.conditions:
            if isinstance(each, SemiContinuous) and each.span:
                unit = columns[each.column]
                self.conditions[count] = attrs.evolve(each, span=(each.span[0] / unit, each.span[1] / unit))
            else:
                self.conditions[each.row if isinstance(each, Indicator) else count] = each
            count += not isinstance(each, Indicator)
        places = np.array(list(self.conditions))
        self.of_row[height:] = places[model.row_serves]
        own = self.program.matrix.tocoo()
        pairs = [(at, column) for at, each in self.conditions.items() for column in each.columns]
        entries = np.hstack([[own.row, own.col], np.array(pairs, dtype=int).reshape(-1, 2).T])
        self.incidence = sparse.csr_array((np.ones(entries.shape[1]), tuple(entries)), (count, width))
        if self._partition:
            self.blocks = np.append(self._partition.row_block[:height], np.zeros(count - height, dtype=int))
            self.blocks[places] = homes(self._partition, model)

    def name(self, constraint: int) -> str:
        condition = self.conditions.get(constraint)
        if isinstance(condition, SemiContinuous):
            return self._model.variables[condition.column]
        return condition.name if isinstance(condition, Sos) else self._model.rows[constraint]

    def columns_in(self, constraints: Indices) -> Indices:
        return np.unique(self.incidence[constraints].indices)

    def rows(self, constraints: Indices, columns: Indices) -> Program:
        """The constraints' rows, in order, on sorted columns that hold all their variables."""
        return self.program.restricted(constraints[constraints < self.program.num_rows], columns)

    def part(self, constraints: Indices, columns: Indices, rows: Program) -> Gated:
        """What `rows` gave, with any costs and bounds, under the conditions among the constraints."""
        if not (kept := [self.conditions[at] for at in constraints.tolist() if at in self.conditions]):
            return Gated(rows)
        row = {old: new for new, old in enumerate(constraints[constraints < self.program.num_rows].tolist())}
        column = {old: new for new, old in enumerate(columns.tolist())}
        lower, upper = rows.lower.copy(), rows.upper.copy()
        # Other rows may be all that made a switch binary.
        switches = [column[each.column] for each in kept if isinstance(each, Indicator)]
        lower[switches], upper[switches] = np.maximum(lower[switches], 0), np.minimum(upper[switches], 1)
        narrower, (height, width) = attrs.evolve(rows, lower=lower, upper=upper), rows.matrix.shape
        nameless = attrs.evolve(self._model, program=narrower, variables=[""] * width, rows=[""] * height)
        linear = linearise(nameless, [each.moved(row, column) for each in kept])
        return Gated(linear.program, open_gates(linear))
