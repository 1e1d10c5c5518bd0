"""A stochastic program as SMPS holds it: a core with one node of each stage, and the numbers that differ."""

from collections import Counter
from itertools import chain

import attrs
import numpy as np
from scipy import sparse

from treecrg.formats.mps.writer import row_form
from treecrg.formats.smps.stacking import Stack, Stage, refusal, stacked_entries
from treecrg.formats.source import quoted, unused
from treecrg.model.model import Model
from treecrg.model.outcomes import Lineage
from treecrg.model.problem import Problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import ROUNDING


@attrs.frozen(eq=False)
class Random:
    """Numbers of one kind that differ among a stage's nodes. `values` has a line for each node.

    `rows` and `columns` are the core's, and None where the kind needs none.
    """

    kind: str
    rows: Indices | None
    columns: Indices | None
    values: Floats


def core_of(problem: Problem, lineage: Lineage, stages: list[Stage]) -> tuple[Model, list[list[Random]]]:
    model, program = problem.model, problem.model.program
    variables = _distinct([stage.columns for stage in stages])
    rows = _distinct([stage.rows for stage in stages])
    costs, constants = _unweighted(problem, lineage, stages)
    in_core = np.empty(program.num_columns, dtype=int)
    parts: list[tuple[np.ndarray, ...]] = []
    randomness: list[list[Random]] = []
    width = height = 0
    for stage in stages:
        columns, lines = stage.columns.places, stage.rows.places
        own, held = width + np.arange(columns.shape[1]), height + np.arange(lines.shape[1])
        in_core[columns] = own
        for at in own[_differs(program.integer[columns])].tolist():
            raise refusal(f"variable {quoted(variables[at])} is an integer in only some nodes of its stage")
        row_lower, row_upper, sides = _sides(program, lines, rows[height:])
        lower, upper, cost = program.lower[columns], program.upper[columns], costs[columns]
        line, column, table = stacked_entries(program.matrix, lines, in_core)
        most, least = table.max(axis=0).toarray().ravel(), table.min(axis=0).toarray().ravel()
        varies, is_bound = most != least, _differs(lower) | _differs(upper)
        randomness.append(
            [
                Random("cost", None, own[_differs(cost)], cost[:, _differs(cost)]),
                Random("entry", held[line[varies]], column[varies], table[:, varies].toarray()),
                Random("rhs", held[_differs(sides)], None, sides[:, _differs(sides)]),
                # Both are stated, as what one defaults to depends on the other.
                Random("LO", None, own[is_bound], lower[:, is_bound]),
                Random("UP", None, own[is_bound], upper[:, is_bound]),
            ]
        )
        # Other readers change only what the core has, so it takes a value that is not zero.
        entries, cost = np.where(most != 0, most, least), np.where(cost[0] != 0, cost[0], cost.mean(axis=0))
        domain = lower[0], upper[0], program.integer[columns[0]]
        parts.append((cost, *domain, row_lower, row_upper, held[line], column, entries))
        width, height = width + len(own), height + len(held)
    cost, lower, upper, integer, row_lower, row_upper, line, column, entries = map(
        np.concatenate, zip(*parts, strict=True)
    )
    if _differs(constants):
        randomness[-1].append(Random("constant", None, None, -constants[:, None]))
    core = Program(
        cost=model.sign * cost,
        lower=lower,
        upper=upper,
        integer=integer,
        matrix=sparse.csr_array((entries, (line, column)), (height, width)),
        row_lower=row_lower,
        row_upper=row_upper,
    )
    constant = 0.0 if _differs(constants) else model.constant
    return attrs.evolve(model, program=core, variables=variables, rows=rows, constant=constant), randomness


def _differs(values: np.ndarray) -> Flags:
    return np.any(values != values[0], axis=0)


def _distinct(stacks: list[Stack]) -> list[str]:
    """A later stage's name gets its stage in front if another has it too, or if it is only a position."""
    uses = Counter(chain.from_iterable(stack.names for stack in stacks))
    names: dict[str, None] = {}
    for stage, stack in enumerate(stacks, 1):
        for name in stack.names:
            is_plain = stage == 1 or (uses[name] == 1 and not name[:1].isdigit())
            names[unused(name if is_plain else f"stage{stage}.{name}", names)] = None
    return list(names)


def _unweighted(problem: Problem, lineage: Lineage, stages: list[Stage]) -> tuple[Floats, Floats]:
    """Each variable's cost and each scenario's constant, in the model's own sense.

    A reader weighs a node by the sum of its scenarios' probabilities, which rounded ones miss by a little.
    """
    partition = problem.partition
    assert partition and partition.objectives is not None and partition.probabilities is not None
    given, summed = partition.probabilities, partition.probabilities.copy()
    for stage in stages[:0:-1]:
        above = lineage.parents[stage.nodes]
        summed[above] = np.bincount(above, summed[stage.nodes])[above]
    ratios = np.divide(
        given, summed, out=np.ones(len(given)), where=np.abs(given - summed) > ROUNDING * given
    )
    constants = partition.objectives[:, [-1]].toarray().ravel()
    constants = lineage.accumulated(ratios * constants)[stages[-1].nodes]
    ratios[0] = 1.0
    return ratios @ partition.objectives[:, :-1], constants


def _sides(program: Program, lines: Indices, names: list[str]) -> tuple[Floats, Floats, Floats]:
    """The lower and upper sides of a stage's rows in the core, and each node's right-hand sides."""
    lower, upper = program.row_lower[lines], program.row_upper[lines]
    has_lower, has_upper = np.isfinite(lower).any(axis=0), np.isfinite(upper).any(axis=0)
    both = np.flatnonzero(has_lower & has_upper)
    ranges, errors = (upper - lower)[:, both], ROUNDING * (np.abs(lower) + np.abs(upper))[:, both].max(axis=0)
    is_alike = (
        np.isfinite(errors) & (ranges.max(axis=0) <= ranges.min(axis=0) + errors) & (ranges >= 0).all(axis=0)
    )
    for at in both[~is_alike].tolist():
        raise refusal(
            f"row {quoted(names[at])} differs in its sense or its range among the nodes of its stage"
        )
    first = [
        np.where(has & np.isinf(side[0]), 0.0, side[0])
        for has, side in ((has_lower, lower), (has_upper, upper))
    ]
    is_capped = [row_form(low, high)[0] == "L" for low, high in zip(*first, strict=True)]
    return first[0], first[1], np.where(is_capped, upper, lower)
