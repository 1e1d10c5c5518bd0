"""The program: each stage of the core once for each of its nodes, which share the matrix where they can."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from treecrg.formats.columns import Domains
from treecrg.formats.mps.file import MpsFile, row_sides, with_defaults
from treecrg.formats.smps.cells import Kind
from treecrg.formats.smps.periods import Periods
from treecrg.formats.smps.tree import Level
from treecrg.model import limits
from treecrg.model.conditions import Condition, Indicator, Sos
from treecrg.model.model import Model, build_model
from treecrg.model.names import NodeNames
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import by_label, starts_of


def extensive_form(
    core: MpsFile, periods: Periods, levels: list[Level], note: Callable[[str], None]
) -> tuple[Model, Partition, list[Condition]]:
    """The model, one block for each node, and the copies of the core's conditions.

    Nodes, rows and variables are ordered by stage, then by node.
    """
    mark = _separator([*core.columns.index, *core.rows, *periods.stages])[1:]
    labels = [next(iter(periods.stages)), *(mark + label for level in levels[1:] for label in level.labels)]
    columns = _Copies(core.columns.index, periods.column_stage, levels)
    rows = _Copies(core.rows, periods.row_stage, levels)
    matrix = _matrix(core, rows, columns, levels)
    variables = NodeNames(columns.stems, matrix.form, labels)
    costs = columns.of(core.columns.costs(), "cost")
    objectives = _objectives(core, costs, matrix, levels[-1])
    for level, own in zip(levels, np.split(costs, columns.first[1:-1]), strict=True):
        own.reshape(len(level.labels), -1)[:] *= level.weights[:, None]
    model = build_model(
        variables=variables,
        rows=NodeNames(rows.stems, matrix.form, labels),
        cost=costs,
        **_domains(core, columns, variables, note),
        matrix=matrix,
        **row_sides(rows.of(core.right_sides(), "rhs"), *map(rows.tiled, core.margins())),
        sense=core.sense or "min",
        constant=_constant(core, levels[-1]),
        name=core.name,
    )
    nodes = np.arange(len(labels))
    partition = Partition(
        names=NodeNames([[period] for period in periods.stages], matrix.form, labels),
        row_block=np.repeat(nodes, np.diff(matrix.first_rows)),
        column_block=np.repeat(nodes, np.diff(matrix.first_columns)),
        parents=matrix.parents,
        source="scenarios",
        probabilities=np.concatenate([level.weights for level in levels]),
        objectives=objectives,
        labels=labels if columns.width.all() else None,
    )
    copies = (_copies_of(condition, rows, columns, labels) for condition in core.conditions())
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
        names = list(index)
        self.stems = [[names[at] for at in members] for members in self.members]

    def tiled(self, core_values: Any) -> Any:
        """The core's value for each copy."""
        values = np.empty(self.first[-1], dtype=core_values.dtype)
        for level, members, own in zip(
            self.levels, self.members, np.split(values, self.first[1:-1]), strict=True
        ):
            own.reshape(len(level.labels), -1)[:] = core_values[members]
        return values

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
        values: Floats = self.tiled(core_values)
        for stage, level in enumerate(self.levels):
            if chosen := _of_kind(level, kind):
                cells = [level.cells[at] for at in chosen]
                originals = np.array([self.index[cell.column or cell.row] for cell in cells])
                nodes = np.arange(len(level.labels))
                values[self.positions(stage, nodes, originals)] = level.values[:, chosen]
        return values


def _domains(
    core: MpsFile, columns: _Copies, names: Sequence[str], note: Callable[[str], None]
) -> dict[str, Any]:
    """A node's bounds mean what they would mean in the core. A note counts the copies."""
    stated, notes = core.columns.domains(), list[str]()
    own = with_defaults(stated, list(columns.index), notes.append)
    if not notes and not any(
        _of_kind(level, "lower") or _of_kind(level, "upper") for level in columns.levels
    ):
        return {field: columns.tiled(values) for field, values in own.items()}
    bounds = columns.of(stated.lower, "lower"), columns.of(stated.upper, "upper")
    return with_defaults(Domains(*bounds, *map(columns.tiled, (stated.integer, stated.binary))), names, note)


def _matrix(core: MpsFile, rows: _Copies, columns: _Copies, levels: list[Level]) -> StagedMatrix:
    """A stage has a pattern for each of the values that its random entries take together."""
    by_row = core.matrix.tocsr()
    by_row.eliminate_zeros()
    # The core's columns stage by stage, as a node and its ancestors have them.
    first = starts_of(columns.width)
    in_path = first[columns.stage] + columns.rank
    stages = [
        _stage_entries(by_row[own], rows, columns, level)
        for own, level in zip(rows.members, levels, strict=True)
    ]
    incoming = [first[:0]]
    for stage in reversed(range(len(levels))):
        used = np.union1d(in_path[stages[stage][1]], incoming[0])
        incoming.insert(0, used[used < first[stage]])
    parts, patterns, reads, local, size = [], [], list[Indices](), first[:0], 0
    for stage, (row, column, fixed, drawn) in enumerate(stages):
        drawn, pattern = _distinct(drawn)
        limits.require_room(size := size + len(drawn) * len(row), "the nodes that differ have", "nonzeros")
        patterns.append(len(reads) + pattern)
        reads += [np.searchsorted(local, incoming[stage])] * len(drawn)
        local = np.append(incoming[stage], np.arange(*first[stage : stage + 2]))
        line = np.arange(len(drawn))[:, None] * rows.width[stage] + row
        places = line.ravel(), np.tile(np.searchsorted(local, in_path[column]), len(drawn))
        values = np.hstack([np.tile(fixed, (len(drawn), 1)), drawn]).ravel()
        parts.append(sparse.csr_array((values, places), shape=(len(drawn) * rows.width[stage], first[-1])))
    entries = sparse.vstack(parts, format="csr")
    entries.eliminate_zeros()
    form, pattern = np.repeat(np.arange(len(levels)), np.diff(rows.first_node)), np.concatenate(patterns)
    parents = [begin + level.parents for begin, level in zip(rows.first_node, levels[1:], strict=False)]
    return StagedMatrix(
        parents=np.concatenate([[UNASSIGNED], *parents]),
        pattern=pattern,
        form=form,
        first_columns=starts_of(columns.width[form]),
        first_rows=starts_of(rows.width[form]),
        entries=entries,
        pattern_rows=starts_of(np.repeat(rows.width, [np.ptp(own) + 1 for own in patterns])),
        reads=np.concatenate(reads),
        pattern_reads=starts_of(np.array(list(map(len, reads)))),
    )


def _distinct(table: Floats) -> tuple[Floats, Indices]:
    """The lines that differ, and which of them each line is."""
    if not table.shape[1]:
        return table[:1], np.zeros(len(table), dtype=int)
    lines = np.ascontiguousarray(table).view(f"V{table.itemsize * table.shape[1]}").ravel()
    _, first, which = np.unique(lines, return_index=True, return_inverse=True)
    return table[first], which


def _stage_entries(
    core_rows: sparse.csr_array, rows: _Copies, columns: _Copies, level: Level
) -> tuple[Indices, Indices, Floats, Floats]:
    """The row within the stage and the column in the core; the fixed values, then each node's random ones."""
    fixed, chosen = core_rows.tocoo(), _of_kind(level, "entry")
    row = rows.rank[[rows.index[level.cells[at].row] for at in chosen]]
    column = np.array([columns.index[level.cells[at].column] for at in chosen], dtype=int)
    width = np.int64(core_rows.shape[1])
    kept = ~np.isin(fixed.row * width + fixed.col, row * width + column)
    row, column = np.append(fixed.row[kept], row), np.append(fixed.col[kept], column)
    return row, column, fixed.data[kept], level.values[:, chosen]


def _constant(core: MpsFile, leaves: Level) -> float:
    for at in _of_kind(leaves, "constant"):
        return -float(leaves.weights @ leaves.values[:, at])
    return core.constant


def _objectives(core: MpsFile, costs: Floats, matrix: StagedMatrix, leaves: Level) -> sparse.csr_array:
    """Each node's costs before they are weighted, then its constant: the root's, unless it is random."""
    constants, costed = np.zeros(len(matrix.parents)), np.flatnonzero(costs)
    constants[0] = core.constant
    for at in _of_kind(leaves, "constant"):
        constants[0], constants[-len(leaves.values) :] = 0.0, -leaves.values[:, at]
    starts = np.searchsorted(costed, matrix.first_columns)
    own = sparse.csr_array((costs[costed], costed, starts), (len(constants), len(costs)))
    return sparse.hstack([own, sparse.csr_array(constants[:, None])], "csr")


def _copies_of(
    condition: Condition, rows: _Copies, columns: _Copies, labels: Sequence[str]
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
        for node, members in enumerate(copies, rows.first_node[stage]):
            name = f"{condition.name}@{labels[node]}" if node else condition.name
            yield attrs.evolve(condition, name=name, columns=members)
    else:
        yield from (attrs.evolve(condition, column=column) for (column,) in copies)


def _of_kind(level: Level, kind: Kind) -> list[int]:
    return [at for at, cell in enumerate(level.cells) if cell.kind == kind]


def _separator(names: Iterable[str]) -> str:
    """`@`, or else `@1:`, `@2:`, ...: the first that no name holds, so that no two joined names are equal."""
    text = "\n".join(names)
    return "@" if "@" not in text else next(f"@{n}:" for n in count(1) if f"@{n}:" not in text)
