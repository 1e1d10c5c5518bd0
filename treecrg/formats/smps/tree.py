"""The scenario tree, level by level. It is counted before it is built."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain
from operator import mul

import attrs
import numpy as np

from treecrg.formats.mps.file import MpsFile
from treecrg.formats.smps.cells import Cell
from treecrg.formats.smps.periods import Periods
from treecrg.formats.smps.stoch import ROOT, Outcome, Randomness, check_count
from treecrg.formats.source import Source, quoted
from treecrg.model import limits
from treecrg.numerics.arrays import Floats, Indices


@attrs.frozen(eq=False)
class Level:
    """The nodes of one stage.

    Attributes:
        labels: What tells the nodes apart in names.
        parents: Each node's parent, as a position in the level before.
        weights: The probability of reaching each node.
        cells: The stage's random numbers.
        values: One line for each node, one column for each cell. A bound that no line states is NaN.
    """

    labels: Sequence[str]
    parents: Indices
    weights: Floats
    cells: Sequence[Cell]
    values: Floats


def grow_tree(
    randomness: Randomness, core: MpsFile, periods: Periods, source: Source, omitted_values: str | None
) -> list[Level]:
    stage_cells: list[dict[Cell, int]] = [{} for _ in periods.stages]
    for outcomes in (randomness.scenarios, *randomness.elements):
        for outcome in outcomes:
            for cell in outcome.changes:
                stage_cells[cell.stage].setdefault(cell, len(stage_cells[cell.stage]))
    omissions = _Omissions(inherit=omitted_values != "core")
    tree: _Scenarios | _Product
    if randomness.scenarios:
        tree = _Scenarios(randomness.scenarios, len(stage_cells), source, omissions)
    else:
        tree = _Product(randomness.elements, len(stage_cells), source, omissions)
    _check_size(tree.node_counts(), stage_cells, periods)
    levels: list[Level] = []
    for stage, cells in enumerate(stage_cells):
        levels.append(tree.level(stage, cells, levels[-1] if levels else None))
    if omitted_values is None and omissions.doubt:
        source.note(
            f"{omissions.doubt}; some writers, such as COIN-OR Smi, mean the core's. "
            "Choose with --omitted-values, or read(omitted_values=...): parent or core"
        )
    return levels


@attrs.define
class _Omissions:
    """Whether a value that is left out is inherited, and the first case in which that matters."""

    inherit: bool
    doubt: str = ""


def _check_size(counts: list[int], cells: list[dict[Cell, int]], periods: Periods) -> None:
    check_count(counts[-1])
    in_core = np.bincount(np.append(periods.column_stage, periods.row_stage), minlength=len(counts)).tolist()
    size = sum(
        count * (1 + own + len(drawn)) for count, own, drawn in zip(counts, in_core, cells, strict=True)
    )
    parts = "nodes, variables, rows and random numbers"
    limits.require_room(size, f"the {counts[-1]:,} scenarios have", parts)


class _Scenarios:
    """A tree given by its paths. A scenario has nodes of its own from the stage at which it branches."""

    def __init__(self, scenarios: list[Outcome], stages: int, source: Source, omissions: _Omissions) -> None:
        self.scenarios, self.stages, self.source, self.omissions = scenarios, stages, source, omissions
        self.branch = [max(1, scenario.stage or 0) for scenario in scenarios]
        self.changes: dict[tuple[int, int], dict[Cell, float]] = defaultdict(dict)
        for index, scenario in enumerate(scenarios):
            for cell, value in scenario.changes.items():
                self.changes[index, cell.stage][cell] = value
        self.previous_node = np.zeros(len(scenarios), dtype=int)

    def node_counts(self) -> list[int]:
        pairs = zip(self.scenarios, self.branch, strict=True)
        root_ends = max(branch for scenario, branch in pairs if scenario.parent == ROOT)
        own = np.bincount(self.branch, minlength=self.stages + 1).cumsum().tolist()
        return [own[stage] + (stage < root_ends) for stage in range(self.stages)]

    def level(self, stage: int, cells: dict[Cell, int], _: Level | None) -> Level:
        core_values = [cell.unchanged for cell in cells]
        labels, values, founders = list[str](), list[list[float]](), list[int]()
        node_of: dict[int, int] = {}
        for index, scenario in enumerate(self.scenarios):
            shares, changes = stage < self.branch[index], self.changes.get((index, stage), {})
            inherits = scenario.parent != ROOT and (shares or self.omissions.inherit)
            own = (values[node_of[scenario.parent]] if inherits else core_values).copy()
            for cell, value in changes.items():
                own[cells[cell]] = value
            if inherits and not shares and not self.omissions.doubt:
                self._look_for_doubt(scenario, changes, cells, own)
            if shares and scenario.parent in node_of:
                node = node_of[index] = node_of[scenario.parent]
                if own != values[node]:
                    self._require_same(scenario, self.scenarios[founders[node]], cells, own, values[node])
                    values[node] = np.fmax(own, values[node]).tolist()  # Either may state a default bound.
                continue
            # ROOT's own nodes are made by the first scenario that passes through them.
            node_of[index] = len(labels)
            if shares:
                node_of[ROOT] = len(labels)
            labels.append("ROOT" if shares else scenario.name)
            values.append(own)
            founders.append(index)
        nodes = np.array([node_of[index] for index in range(len(self.scenarios))])
        weights = np.bincount(nodes, [scenario.probability for scenario in self.scenarios]).astype(float)
        parents, self.previous_node = self.previous_node[founders], nodes
        return Level(labels, parents, weights if stage else np.ones(1), list(cells), np.array(values))

    def _look_for_doubt(
        self, scenario: Outcome, changes: dict[Cell, float], cells: dict[Cell, int], own: list[float]
    ) -> None:
        for cell, at in cells.items():
            if cell.meant(own[at]) != cell.core_value and cell not in changes:
                self.omissions.doubt = (
                    f"scenario {quoted(scenario.name)} leaves out {cell}, and gets its parent's"
                )
                return

    def _require_same(
        self, scenario: Outcome, other: Outcome, cells: dict[Cell, int], own: list[float], shared: list[float]
    ) -> None:
        for cell in (cell for cell, at in cells.items() if cell.meant(own[at]) != cell.meant(shared[at])):
            pair = f"scenarios {quoted(other.name)} and {quoted(scenario.name)}"
            raise self.source.error(f"{pair} differ in {cell}, in a period that they share", scenario.line)


class _Product:
    """The tree of independent elements: each node branches over all that the next stage reveals."""

    def __init__(
        self, elements: list[list[Outcome]], stages: int, source: Source, omissions: _Omissions
    ) -> None:
        self.source, self.omissions = source, omissions
        self.revealed: list[list[list[Outcome]]] = [[] for _ in range(stages)]
        owners: dict[Cell, list[Outcome]] = {}
        for outcomes in elements:
            self.revealed[self._stage(outcomes)].append(outcomes)
            for outcome in outcomes:
                for cell in outcome.changes:
                    if owners.setdefault(cell, outcomes) is not outcomes:
                        raise source.error(f"two independent elements both change {cell}", outcome.line)
        self.branches = [math.prod(map(len, revealed)) for revealed in self.revealed]

    def node_counts(self) -> list[int]:
        return list(accumulate(self.branches, mul))

    def level(self, stage: int, cells: dict[Cell, int], before: Level | None) -> Level:
        weights, labels = (before.weights, before.labels) if before else (np.ones(1), ["S"])
        for outcomes in self.revealed[stage] if before else ():
            weights = np.outer(weights, [outcome.probability for outcome in outcomes]).ravel()
        if self.branches[stage] > 1:
            stems = [label if label == "S" else label + "." for label in labels]
            labels = [f"{stem}{branch + 1}" for stem in stems for branch in range(self.branches[stage])]
        nodes = np.arange(len(weights))
        values = np.empty((len(nodes), len(cells)))
        # A node's number spells its outcomes as digits, the element revealed last changing fastest.
        stride = len(nodes)
        for outcomes in chain.from_iterable(self.revealed[: stage + 1]):
            stride //= len(outcomes)
            changed = (cell for outcome in outcomes for cell in outcome.changes if cell.stage == stage)
            if unstated := {cell: self._unstated(cell, outcomes) for cell in dict.fromkeys(changed)}:
                table = np.array(
                    [[each.changes.get(*pair) for pair in unstated.items()] for each in outcomes]
                )
                values[:, [cells[cell] for cell in unstated]] = table[nodes // stride % len(outcomes)]
        return Level(labels, nodes // self.branches[stage], weights, list(cells), values)

    def _unstated(self, cell: Cell, outcomes: list[Outcome]) -> float:
        """The value in an outcome that leaves the cell out. The first outcome is the others' parent."""
        first, omissions = outcomes[0], self.omissions
        value = first.changes.get(cell, cell.unchanged) if omissions.inherit else cell.unchanged
        if (
            cell.meant(value) != cell.core_value
            and not omissions.doubt
            and any(cell not in each.changes for each in outcomes)
        ):
            omissions.doubt = f"an outcome of {first.name} leaves out {cell}, and gets the first outcome's"
        return value

    def _stage(self, outcomes: list[Outcome]) -> int:
        """When an element becomes known: in its stated period, else in the first that it changes."""
        first = outcomes[0]
        for outcome in outcomes:
            if outcome.stage != first.stage:
                raise self.source.error(f"the outcomes of {first.name} differ in period", outcome.line)
        cells = [cell for outcome in outcomes for cell in outcome.changes]
        if not cells:
            raise self.source.error(f"{first.name} changes nothing", first.line)
        earliest = min(cells, key=lambda cell: cell.stage)
        # Nothing is revealed in the first stage, so a line that states it says nothing.
        stage = first.stage or earliest.stage
        if len(outcomes) == 1:
            return min(stage, earliest.stage)
        if earliest.stage == 0:
            raise self.source.error(f"{earliest} is in the first period, so it cannot be random", first.line)
        if stage > earliest.stage:
            raise self.source.error(f"{earliest} is needed before the period that reveals it", first.line)
        return stage
