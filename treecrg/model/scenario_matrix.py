"""The staged matrix and the names of a tree of models that share variables by name with their ancestors."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress, count, repeat
from typing import Any

import numpy as np
from scipy import sparse

from treecrg.model import limits
from treecrg.model.model import Model, require_distinct
from treecrg.model.names import NodeNames
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import sizes, starts_of
from treecrg.numerics.stretches import stretches


class _Form:
    """Nodes with the same names, under parents of one form. Variables are numbered along their path."""

    def __init__(self, number: int, model: Model, parent: "_Form | None") -> None:
        self.number, self.parent, self.rows = number, parent, model.rows
        self.begin: int = parent.end if parent else 0
        names, inherited = model.variables, parent.known if parent else {}
        self.used = np.fromiter(map(inherited.get, names, repeat(-1)), int, len(names))
        is_own = self.used < 0
        self.own = list(compress(names, is_own.tolist()))
        self.end: int = self.begin + len(self.own)
        self.used[is_own] = np.arange(self.begin, self.end)
        self.needed = set(self.used[~is_own].tolist())
        """The incoming variables, once the forms below have added theirs."""

    @cached_property
    def known(self) -> dict[str, int]:
        return (self.parent.known if self.parent else {}) | dict(zip(self.own, count(self.begin)))

    @cached_property
    def local(self) -> Indices:
        return np.array([*sorted(self.needed), *range(self.begin, self.end)], dtype=int)

    @cached_property
    def places(self) -> Indices:
        """The local column of each of the model's variables."""
        return np.searchsorted(self.local, self.used)

    @cached_property
    def reads(self) -> Indices:
        return np.searchsorted((self.parent or self).local, self.local[: len(self.needed)])


def staged_form(
    names: Sequence[str], models: Sequence[Model], parents: Indices
) -> tuple[StagedMatrix, NodeNames, NodeNames, Indices]:
    """The matrix, its variables and rows, and the column of each model's variables, model after model.

    The nodes come level by level.
    """
    size = sum(1 + len(model.variables) + len(model.rows) for model in models)
    limits.require_room(size, "the scenario tree has", "nodes, variables and rows")
    forms, patterns, pattern = _classified(models, parents)
    for own in reversed(forms):
        if own.parent:
            own.parent.needed.update(at for at in own.needed if at < own.parent.begin)
    form = np.array([own.number for own, _ in patterns])[pattern]
    starts = starts_of(np.concatenate([sizes(part) for _, part in patterns]))
    places = np.concatenate([own.places[part.indices] for own, part in patterns])
    shape = len(starts) - 1, max(len(own.local) for own in forms)
    entries = sparse.csr_array((np.concatenate([part.data for _, part in patterns]), places, starts), shape)
    entries.sort_indices()
    matrix = StagedMatrix(
        parents=parents,
        pattern=pattern,
        form=form,
        first_columns=starts_of(np.array([len(own.own) for own in forms])[form]),
        first_rows=starts_of(np.array([len(own.rows) for own in forms])[form]),
        entries=entries,
        pattern_rows=starts_of(np.array([len(own.rows) for own, _ in patterns])),
        reads=np.concatenate([own.reads for own, _ in patterns]),
        pattern_reads=starts_of(np.array([len(own.reads) for own, _ in patterns])),
    )
    variables = NodeNames([own.own for own in forms], form, names)
    rows = NodeNames([own.rows for own in forms], form, names, label_first=True)
    if any("@" in "".join(own.own) for own in forms):
        require_distinct(variables, "variables of the scenario tree", "; rename one")
    if "." in "".join(names):
        require_distinct(rows, "rows")
    local = [forms[number].places for number in form.tolist()]
    columns, starts = np.concatenate(local), starts_of(np.array(list(map(len, local))))
    for own, places in stretches(columns, range(len(columns))):
        own[:] = matrix.columns(starts.searchsorted(np.arange(places.start, places.stop), "right") - 1, own)
    return matrix, variables, rows, columns


def _classified(
    models: Sequence[Model], parents: Indices
) -> tuple[list[_Form], list[tuple[_Form, sparse.csr_array]], Indices]:
    """The forms, parents first; each pattern's form and its model's matrix; and each node's pattern."""
    forms: dict[Any, _Form] = {}
    numbers: dict[Any, int] = {}
    seen: dict[tuple[_Form | None, Model], int] = {}
    patterns, pattern = list[tuple[_Form, sparse.csr_array]](), list[int]()
    for model, parent in zip(models, parents.tolist(), strict=True):
        above = patterns[pattern[parent]][0] if parent >= 0 else None
        if (above, model) not in seen:
            key = above, tuple(model.variables), tuple(model.rows), model.program.integer.tobytes()
            form = forms.get(key) or forms.setdefault(key, _Form(len(forms), model, above))
            part = model.program.matrix
            numbered = form, part.indptr.tobytes(), part.indices.tobytes(), part.data.tobytes()
            seen[above, model] = numbers.setdefault(numbered, len(numbers))
            patterns += [(form, part)] * (len(numbers) - len(patterns))
        pattern.append(seen[above, model])
    return list(forms.values()), patterns, np.array(pattern)
