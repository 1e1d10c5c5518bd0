"""One flat model, put together from Pyomo models whose variables are joined by name."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, compress
from typing import NamedTuple

import attrs
import numpy as np
from pyomo.core.staleflag import StaleFlagManager
from scipy import sparse

from treecrg.adapters.flat import by_identity
from treecrg.adapters.pyomo.content import Content, domains
from treecrg.adapters.translation import Check, Translation
from treecrg.errors import InputError
from treecrg.model.conditions import Sos, linearise, with_helpers
from treecrg.model.model import Model, Sense, build_model, common_domains, require_distinct
from treecrg.model.partition import Partition
from treecrg.model.problem import flat_problem
from treecrg.numerics.arrays import Flags, Floats, Indices


class Part(NamedTuple):
    """A model with the weight of its objective, and those of its rows that are taken."""

    content: Content
    slots: Indices
    weight: float
    rows: Indices


class Assembly:
    """Variables of one name take one slot, and become one variable with the tightest of their bounds.

    Add every model first. `kept`, `objectives` and `translation` then tell of the whole.
    """

    def __init__(self, check: Check) -> None:
        self.notes: list[str] = []
        self._check = check
        self._slot: dict[str, int] = {}
        self._names: dict[int, str] = {}
        self._parts: list[Part] = []
        self._rows: list[str] = []
        self._named: list[dict[int, str]] = []
        self._sense: Sense | None = None

    def slots(self, content: Content, names: Sequence[str]) -> Indices:
        """The slot of each of a model's variables, which are to have these names."""
        require_distinct(names, "different variables", "; is one from another model?")
        for variable, name in zip(content.variables, names, strict=True):
            if self._names.setdefault(id(variable), name) != name:
                own = variable.name
                raise InputError(f"variable {own!r} is in another scenario too; give each a model of its own")
        return np.array([self._slot.setdefault(name, len(self._slot)) for name in names], dtype=int)

    def add(self, part: Part, row_names: Iterable[str], twins: Iterable[tuple[int, str]] = ()) -> None:
        """`twins` are rows that were not taken, each with the name of another model's that is the same."""
        self.require_sense(part.content)
        self._parts.append(part)
        self._rows.extend(names := list(row_names))
        self._named.append(dict(chain(zip(part.rows.tolist(), names, strict=True), twins)))
        self.notes.extend(part.content.notes)

    def add_whole(self, content: Content, row_names: Iterable[str]) -> None:
        slots = self.slots(content, content.names)
        self.add(Part(content, slots, 1.0, np.arange(len(content.rows))), row_names)

    def require_sense(self, content: Content) -> None:
        if content.sense is not None:
            if self._sense not in (None, content.sense):
                raise InputError(f"its objective is {content.sense}imised, unlike those before it")
            self._sense = content.sense

    @cached_property
    def kept(self) -> Flags:
        """The slots that are used or fixed. Like Pyomo's own writers, the model leaves the others out."""
        kept = np.zeros(len(self._slot), dtype=bool)
        for content, slots, _, _ in self._parts:
            fixed = np.array([v.fixed and v.value is not None for v in content.variables], dtype=bool)
            kept[slots[content.matrix.indices]] = True
            kept[slots[fixed | (content.cost != 0)]] = True
            for ordered in content.sets:
                kept[slots[list(ordered.columns)]] = True
        return kept

    def objectives(self) -> sparse.csr_array:
        """A row for each model: its costs before they are weighted, and then its constant."""
        width, columns, values = int(self.kept.sum()), [], []
        for part in self._parts:
            costed = np.flatnonzero(part.content.cost)
            columns.append(np.append(self._columns[part.slots[costed]], width))
            values.append(np.append(part.content.cost[costed], part.content.constant))
        starts = np.cumsum([0, *map(len, columns)])
        return sparse.csr_array((np.hstack(values), np.hstack(columns), starts), (len(columns), width + 1))

    @cached_property
    def _columns(self) -> Indices:
        return np.cumsum(self.kept) - 1

    def _model(self, bounds: Floats, columns: Indices, name: str) -> Model:
        matrices, sets, width = [], dict[tuple[int, ...], Sos](), int(self.kept.sum())
        for content, slots, _, rows in self._parts:
            self._check()
            own, column = content.matrix[rows], self._columns[slots]
            matrices.append(sparse.csr_array((own.data, column[own.indices], own.indptr), (len(rows), width)))
            for ordered in content.sets:  # One that several models state on the same variables counts once.
                members = column[list(ordered.columns)].tolist()
                sets.setdefault((ordered.kind, *members), attrs.evolve(ordered, columns=members))
        lower, upper, integer = common_domains(columns, *bounds.T)
        costs = np.array([part.weight for part in self._parts]) @ self.objectives()
        model = build_model(
            variables=list(compress(self._slot, self.kept)),
            rows=self._rows,
            cost=costs[:-1],
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=sparse.vstack(matrices, format="csr"),
            row_lower=np.hstack([part.content.row_lower[part.rows] for part in self._parts]),
            row_upper=np.hstack([part.content.row_upper[part.rows] for part in self._parts]),
            sense=self._sense or "min",
            constant=costs[-1],
            name=name,
        )
        return linearise(model, list(sets.values()))

    def translation(self, partition: Partition | None, name: str = "") -> Translation:
        copies = [v for part in self._parts for v in compress(part.content.variables, self.kept[part.slots])]
        columns = self._columns[np.hstack([part.slots[self.kept[part.slots]] for part in self._parts])]
        model = self._model(domains(copies, self._check), columns, name)
        partition = partition and with_helpers(partition, model)
        names = [model.variables[column] for column in columns.tolist()]

        def load(_: str, solution: Mapping[str, float] | None) -> None:
            """As after any of Pyomo's solvers, the variables that get no value are marked as stale."""
            if solution is not None:
                StaleFlagManager.mark_all_as_stale()
                for variable, name in zip(copies, names, strict=True):
                    if not variable.fixed:
                        variable.set_value(solution[name], skip_validation=True)
                StaleFlagManager.mark_all_as_stale(delayed=True)

        def price(duals: Mapping[str, float] | None, reduced: Mapping[str, float] | None) -> None:
            for (content, *_), named in zip(self._parts, self._named, strict=True):
                for suffix in content.imported.values():
                    suffix.clear_all_values()
                if duals is not None and "dual" in content.imported:
                    for row, constraint in enumerate(content.constraints):
                        content.imported["dual"][constraint] = duals[named[row]] if row in named else 0.0
                if reduced is not None and "rc" in content.imported:
                    for variable in content.variables:
                        if not variable.fixed and (own := name_of(variable)) is not None:
                            content.imported["rc"][variable] = reduced[own]

        problem, name_of = (
            flat_problem(model, partition, dict.fromkeys(self.notes)),
            by_identity(copies, names),
        )
        rows = [(self._parts[0].content.constraints[row], own) for row, own in self._named[0].items()]
        return Translation(problem, copies, name_of, load, price, rows)
