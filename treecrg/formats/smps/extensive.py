"""The extensive form: each stage of the core, copied once for each of its nodes."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count

import attrs
import numpy as np
from scipy import sparse

from treecrg.formats.columns import Domains
from treecrg.formats.mps.file import MpsFile, row_sides, with_defaults
from treecrg.formats.smps.cells import Kind
from treecrg.formats.smps.periods import Periods
from treecrg.formats.smps.tree import Level
from treecrg.model.conditions import Condition, Indicator, Sos
from treecrg.model.model import Model, build_model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import by_label


def extensive_form(
    core: MpsFile, periods: Periods, levels: list[Level], note: Callable[[str], None]
) -> tuple[Model, Partition, list[Condition]]:
    """The model, one block for each node, and the copies of the core's conditions.

    Nodes, rows and variables are ordered by stage, then by node.
    """
    separator = _separator([*core.columns.index, *core.rows, *periods.stages])
    suffixes = [[""], *([separator + label for label in level.labels] for level in levels[1:])]
    columns = _Copies(core.columns.index, periods.column_stage, levels)
    rows = _Copies(core.rows, periods.row_stage, levels)
    # A node's bounds mean what they would mean in the core.
    stated, variables = core.columns.domains(), columns.names(suffixes)
    bounds = columns.of(stated.lower, "lower"), columns.of(stated.upper, "upper")
    domains = Domains(*bounds, stated.integer[columns.origin], stated.binary[columns.origin])
    below, above = core.margins()
    sides = row_sides(rows.of(core.right_sides(), "rhs"), below[rows.origin], above[rows.origin])
    costs = columns.of(core.columns.costs(), "cost")
    probabilities = np.concatenate([level.weights for level in levels])
    model = build_model(
        variables=variables,
        rows=rows.names(suffixes),
        cost=costs * probabilities[columns.node],
        **with_defaults(domains, variables, note),
        matrix=_matrix(core, rows, columns, levels),
        **sides,
        sense=core.sense or "min",
        constant=_constant(core, levels[-1]),
        name=core.name,
    )
    parents = [first + level.parents for first, level in zip(rows.first_node, levels[1:], strict=False)]
    partition = Partition(
        names=[period + end for period, ends in zip(periods.stages, suffixes, strict=True) for end in ends],
        row_block=rows.node,
        column_block=columns.node,
        parents=np.concatenate([[UNASSIGNED], *parents]),
        source="scenarios",
        probabilities=probabilities,
        objectives=_objectives(core, costs, columns, levels[-1]),
    )
    copies = (_copies_of(condition, rows, columns, suffixes) for condition in core.conditions())
    return model, partition, list(chain.from_iterable(copies))


class _Copies:
    """Where the copies of the core's rows, or of its columns, lie in the extensive form."""

    def __init__(self, index: dict[str, int], stage: Indices, levels: list[Level]) -> None:
        self.index, self.stage, self.levels = index, stage, levels
        nodes = np.array([len(level.labels) for level in levels])
        self.width = np.bincount(stage, minlength=len(levels))
        self.members = by_label(stage, len(levels))
        self.rank = np.empty_like(stage)
        self.rank[np.concatenate(self.members)] = np.concatenate([np.arange(size) for size in self.width])
        self.first = np.cumsum([0, *(nodes * self.width)])
        self.first_node = np.cumsum([0, *nodes])
        self.origin = np.concatenate([np.tile(*pair) for pair in zip(self.members, nodes, strict=True)])
        self.node = np.repeat(np.arange(nodes.sum()), np.repeat(self.width, nodes))

    def positions(self, stage: int, nodes: Indices, originals: Indices) -> Indices:
        """The copies of some of a stage's rows or columns: one line for each of the given nodes."""
        return self.first[stage] + nodes[:, None] * self.width[stage] + self.rank[originals]

    def seen_from(self, stage: int, originals: Indices) -> Indices:
        """One line for each of a stage's nodes: the copies at that node or at its ancestors."""
        ancestors: Indices = np.arange(len(self.levels[stage].labels))
        copies = np.empty((len(ancestors), len(originals)), dtype=int)
        for earlier in range(stage, self.stage[originals].min(initial=stage) - 1, -1):
            here = self.stage[originals] == earlier
            copies[:, here] = self.positions(earlier, ancestors, originals[here])
            ancestors = self.levels[earlier].parents[ancestors]
        return copies

    def of(self, core_values: Floats, kind: Kind) -> Floats:
        """A value for each copy: the core's, unless its node changes it."""
        values = core_values[self.origin]
        for stage, level in enumerate(self.levels):
            if chosen := _of_kind(level, kind):
                cells = [level.cells[at] for at in chosen]
                originals = np.array([self.index[cell.column or cell.row] for cell in cells])
                nodes = np.arange(len(level.labels))
                values[self.positions(stage, nodes, originals)] = level.values[:, chosen]
        return values

    def names(self, suffixes: list[list[str]]) -> list[str]:
        own = list(self.index)
        stages = zip(([own[at] for at in members] for members in self.members), suffixes, strict=True)
        return [name + suffix for names, endings in stages for suffix in endings for name in names]


def _matrix(core: MpsFile, rows: _Copies, columns: _Copies, levels: list[Level]) -> sparse.csr_array:
    by_row, parts = core.matrix.tocsr(), []
    by_row.eliminate_zeros()
    for stage, level in enumerate(levels):
        row, column, values = _stage_entries(by_row[rows.members[stage]], rows, columns, level)
        nodes = np.arange(len(level.labels))
        copy = columns.seen_from(stage, column)
        line = nodes[:, None] * rows.width[stage] + row
        shape = (len(nodes) * rows.width[stage], len(columns.origin))
        parts.append(sparse.csr_array((values.ravel(), (line.ravel(), copy.ravel())), shape=shape))
    return sparse.vstack(parts, format="csr")


def _stage_entries(
    core_rows: sparse.csr_array, rows: _Copies, columns: _Copies, level: Level
) -> tuple[Indices, Indices, Floats]:
    """A stage's entries: the row within the stage, the column in the core, and a value for each node."""
    fixed, chosen = core_rows.tocoo(), _of_kind(level, "entry")
    row = rows.rank[[rows.index[level.cells[at].row] for at in chosen]]
    column = np.array([columns.index[level.cells[at].column] for at in chosen], dtype=int)
    width = np.int64(core_rows.shape[1])
    kept = ~np.isin(fixed.row * width + fixed.col, row * width + column)
    values = np.hstack([np.tile(fixed.data[kept], (len(level.labels), 1)), level.values[:, chosen]])
    return np.concatenate([fixed.row[kept], row]), np.concatenate([fixed.col[kept], column]), values


def _constant(core: MpsFile, leaves: Level) -> float:
    for at in _of_kind(leaves, "constant"):
        return -float(leaves.weights @ leaves.values[:, at])
    return core.constant


def _objectives(core: MpsFile, costs: Floats, columns: _Copies, leaves: Level) -> sparse.csr_array:
    """Each node's costs before they are weighted, then its constant: the root's, unless it is random."""
    nodes, constants = np.array([0]), np.array([core.constant])
    for at in _of_kind(leaves, "constant"):
        nodes, constants = np.arange(*columns.first_node[-2:]), -leaves.values[:, at]
    places = np.append(columns.node, nodes), np.append(np.arange(len(costs)), np.full(len(nodes), len(costs)))
    objectives = sparse.csr_array(
        (np.append(costs, constants), places), (columns.first_node[-1], len(costs) + 1)
    )
    objectives.eliminate_zeros()
    return objectives


def _copies_of(
    condition: Condition, rows: _Copies, columns: _Copies, suffixes: list[list[str]]
) -> Iterator[Condition]:
    """A condition holds at each node of its row's stage, or else of its last variable's."""
    originals = np.array(condition.columns if isinstance(condition, Sos) else [condition.column], dtype=int)
    stages = rows.stage[[condition.row]] if isinstance(condition, Indicator) else columns.stage[originals]
    stage = int(stages.max(initial=0))
    copies = columns.seen_from(stage, originals).tolist()
    if isinstance(condition, Indicator):
        own_rows = rows.seen_from(stage, np.array([condition.row])).ravel().tolist()
        for row, (column,) in zip(own_rows, copies, strict=True):
            yield attrs.evolve(condition, row=row, column=column)
    elif isinstance(condition, Sos):
        for suffix, members in zip(suffixes[stage], copies, strict=True):
            yield attrs.evolve(condition, name=condition.name + suffix, columns=members)
    else:
        yield from (attrs.evolve(condition, column=column) for (column,) in copies)


def _of_kind(level: Level, kind: Kind) -> list[int]:
    return [at for at, cell in enumerate(level.cells) if cell.kind == kind]


def _separator(names: Iterable[str]) -> str:
    """`@`, or else `@1:`, `@2:`, ...: the first that no name holds, so that no two joined names are equal."""
    text = "\n".join(names)
    return "@" if "@" not in text else next(f"@{n}:" for n in count(1) if f"@{n}:" not in text)
