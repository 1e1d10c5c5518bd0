"""The extensive form of whole scenario models, with a block for each node of their tree."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.adapters.pyomo.assembly import Assembly, Part
from treecrg.adapters.pyomo.content import Content
from treecrg.adapters.pyomo.stages import Node
from treecrg.adapters.translation import Check, Translation
from treecrg.errors import InputError
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.numerics.arrays import Indices


class _Scenario(NamedTuple):
    """`early` has the content of each row whose variables are all decided before the leaf."""

    name: str
    content: Content
    slots: Indices
    path: list[int]
    probability: float
    blocks: Indices
    early: dict[int, Hashable]


class ExtensiveForm:
    """A row goes, once, to the latest node that decides one of its variables.

    If some scenario below that node lacks the row, it stays in those that have it: it is not known before.
    """

    def __init__(self, check: Check) -> None:
        self._assembly, self._check = Assembly(check), check
        self._nodes: dict[Hashable, int] = {}
        self._names: list[str] = []
        self._parents: list[int] = []
        self._owners: dict[str, int] = {}
        self._scenarios: list[_Scenario] = []

    def add(self, name: str, content: Content, path: Sequence[Node], probability: float) -> None:
        self._check()
        nodes = self._walk([*path, Node(object(), name, [])])
        names, owners = self._name_variables(content, path, nodes)
        slots = self._assembly.slots(content, names)
        matrix, leaf = content.matrix, nodes[-1]
        # Parents are numbered before their children.
        blocks, filled = np.full(matrix.shape[0], leaf), np.diff(matrix.indptr) > 0
        blocks[filled] = np.maximum.reduceat(owners[matrix.indices], matrix.indptr[:-1][filled])
        early: dict[int, Hashable] = {}
        for row in np.flatnonzero(blocks != leaf).tolist():
            span = slice(*matrix.indptr[row : row + 2])
            terms = zip(slots[matrix.indices[span]].tolist(), matrix.data[span].tolist(), strict=True)
            early[row] = frozenset(terms), content.row_lower[row], content.row_upper[row]
        self._assembly.require_sense(content)
        self._scenarios.append(_Scenario(name, content, slots, nodes, probability, blocks, early))

    def translation(self, notes: Iterable[str]) -> Translation:
        visits = np.hstack([scenario.path for scenario in self._scenarios])
        row_block = np.hstack(list(self._place_rows(np.bincount(visits))))
        self._assembly.notes.extend(notes)
        column_block = np.array(list(self._owners.values()), dtype=int)[self._assembly.kept]
        probabilities = np.bincount(visits, [each.probability for each in self._scenarios for _ in each.path])
        probabilities[0] = 1
        partition = Partition(
            names=self._names,
            row_block=row_block,
            column_block=column_block,
            parents=np.array(self._parents),
            source="scenarios",
            probabilities=probabilities.astype(float),
            objectives=self._objectives(np.append(column_block, 0), np.bincount(visits)),
        )
        return self._assembly.translation(partition)

    def _place_rows(self, visits: Indices) -> Iterator[Indices]:
        """Hand each scenario's rows to the assembly, and give their blocks."""
        holders = Counter(key for scenario in self._scenarios for key in set(scenario.early.values()))
        placed: dict[Hashable, str] = {}
        for name, content, slots, path, probability, blocks, early in self._scenarios:
            self._check()
            wanted, firsts = np.ones(len(blocks), dtype=bool), dict[Hashable, int]()
            for row, key in early.items():
                if holders[key] < visits[blocks[row]]:
                    blocks[row] = path[-1]
                else:
                    wanted[row] = key not in placed
                    placed.setdefault(key, f"{content.rows[row]}@{name}")
                    firsts.setdefault(key, row)
            rows = np.flatnonzero(wanted)
            names = (f"{content.rows[row]}@{name}" for row in rows.tolist())
            twins = ((row, placed[key]) for key, row in firsts.items())
            self._assembly.add(Part(content, slots, probability, rows), names, twins)
            yield blocks[rows]

    def _walk(self, path: Sequence[Node]) -> list[int]:
        nodes = [UNASSIGNED]
        for key, name, _ in path:
            node = self._nodes.setdefault(key, len(self._names))
            if node == len(self._names):
                self._names.append(name)
                self._parents.append(nodes[-1])
            elif self._parents[node] != nodes[-1]:
                raise InputError(f"its node {name!r} has another parent elsewhere; give each its own name")
            nodes.append(node)
        return nodes[1:]

    def _name_variables(
        self, content: Content, path: Sequence[Node], nodes: Sequence[int]
    ) -> tuple[list[str], Indices]:
        """Each variable's name in the solution, and its node. One that two nodes list is the earlier's."""
        shared: dict[int, tuple[str, int]] = {}
        for step, node in zip(path, nodes, strict=False):
            for variable, name in step.variables:
                first = shared.setdefault(id(variable), (name, node))[0]
                if first != name:
                    raise InputError(f"variable {variable.name!r} stands for both {first!r} and {name!r}")
        names, owners = [], []
        for variable, own in zip(content.variables, content.names, strict=True):
            stem, node = shared.get(id(variable)) or (own, nodes[-1])
            name = f"{stem}@{self._names[node]}" if node else stem
            if self._owners.setdefault(name, node) != node:
                raise InputError(f"two variables of the scenario tree would be named {name!r}; rename one")
            names.append(name)
            owners.append(node)
        return names, np.array(owners, dtype=int)

    def _objectives(self, owners: Indices, visits: Indices) -> sparse.csr_array:
        """A cost goes to its variable's node if all the scenarios below agree on it, or else to each."""
        costs = self._assembly.objectives().tocoo()
        least, most = np.full(len(owners), np.inf), np.full(len(owners), -np.inf)
        np.minimum.at(least, costs.col, costs.data)
        np.maximum.at(most, costs.col, costs.data)
        agreed = (least == most) & (np.bincount(costs.col, minlength=len(owners)) == visits[owners])
        common, own = np.flatnonzero(agreed), ~agreed[costs.col]
        leaves = np.array([scenario.path[-1] for scenario in self._scenarios])
        places = np.append(owners[common], leaves[costs.row[own]]), np.append(common, costs.col[own])
        values = np.append(least[common], costs.data[own])
        return sparse.csr_array((values, places), (len(visits), len(owners)))
