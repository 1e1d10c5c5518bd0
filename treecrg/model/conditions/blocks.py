"""The blocks of the helper rows and variables, which no user can be asked to place."""

import attrs
import numpy as np

from treecrg.model.conditions.kinds import Condition, Indicator, Linearised, Sos
from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.numerics.arrays import Indices


def with_helpers(partition: Partition, model: Model) -> Partition:
    """The partition of a linearised model, from that of its own rows. A helper row in a block stays there.

    A condition goes to a block that holds all its variables. If none does, each of its rows goes to a block
    of its variable, and the row that ties the binaries together is a linking row.
    """
    if not isinstance(model, Linearised):
        return partition
    rows, columns = model.stated.matrix.shape
    holders, places = _holders(partition, model), homes(partition, model)
    row_block = _padded(partition.row_block, places[model.row_serves], rows)
    matrix = model.program.matrix
    for row in np.flatnonzero(row_block[rows:] == UNASSIGNED) + rows:
        used = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        is_of_set = isinstance(model.conditions[model.row_serves[row - rows]], Sos)
        if is_of_set and len(own := used[used < columns]) == 1:
            row_block[row] = min(holders[own[0]], default=UNASSIGNED)
    column_block, objectives = partition.column_block, partition.objectives
    if column_block is not None:
        column_block = _padded(column_block, places[model.column_serves], columns)
    if objectives is not None and objectives.shape[1] <= len(model.variables):
        # The last column holds the constants, and stays the last.
        objectives = objectives.copy()
        objectives.resize((objectives.shape[0], len(model.variables) + 1))
        objectives.indices[objectives.indices == columns] = len(model.variables)
    return attrs.evolve(partition, row_block=row_block, column_block=column_block, objectives=objectives)


def homes(partition: Partition, model: Linearised) -> Indices:
    """The block of each condition."""
    holders = _holders(partition, model)
    return np.array([_home(condition, partition, holders) for condition in model.conditions])


def _holders(partition: Partition, model: Linearised) -> list[set[int]]:
    """The blocks that hold each of the user's variables."""
    rows, columns = model.stated.matrix.shape
    entries = model.program.matrix[:rows, :columns].tocoo()
    pairs = np.stack([entries.col, partition.row_block[entries.row]])
    if partition.column_block is not None:
        pairs = np.hstack([pairs, np.stack([np.arange(columns), partition.column_block[:columns]])])
    holders: list[set[int]] = [set() for _ in range(columns)]
    for column, block in zip(*pairs[:, pairs[1] != UNASSIGNED].tolist(), strict=True):
        holders[column].add(block)
    return holders


def _home(condition: Condition, partition: Partition, holders: list[set[int]]) -> int:
    if isinstance(condition, Indicator):
        return int(partition.row_block[condition.row])
    columns = list(condition.columns)
    if partition.source == "scenarios" and partition.column_block is not None:
        # A node sees its ancestors' variables, and comes after them.
        return int(partition.column_block[columns].max(initial=UNASSIGNED))
    held = [holders[column] for column in columns if holders[column]]
    return min(set.intersection(*held), default=UNASSIGNED) if held else UNASSIGNED


def _padded(blocks: Indices, places: Indices, own: int) -> Indices:
    stated = blocks[own:] if len(blocks) > own else places
    return np.concatenate([blocks[:own], np.where(stated == UNASSIGNED, places, stated)])
