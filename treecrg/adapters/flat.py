"""What the adapters share: rows gathered one by one, distinct names, and refusals."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.conditions import Condition, linearise
from treecrg.model.model import build_model
from treecrg.model.problem import Problem, flat_problem


class Rows:
    """Extend `columns` and `values` with a row's terms, and then `close` it."""

    def __init__(self) -> None:
        self.columns: list[int] = []
        self.values: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._starts = [0]

    def close(self, lower: float, upper: float) -> None:
        self._starts.append(len(self.columns))
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self, width: int) -> sparse.csr_array:
        """Terms on the same variable are summed."""
        entries = np.array(self.values, dtype=float), np.array(self.columns, dtype=int), self._starts
        matrix = sparse.csr_array(entries, shape=(len(self.lower), width))
        matrix.sum_duplicates()
        return matrix


def named_problem(
    *,
    variables: Sequence[str | None],
    rows: Sequence[str | None],
    conditions: Sequence[Condition] = (),
    notes: Iterable[str] = (),
    **data: Any,
) -> Problem:
    """A problem from the keywords of `build_model`, where names may be missing or repeated."""
    names, said = _distinct(variables, "C"), list(notes)
    if renamed := [name for given, name in zip(variables, names, strict=True) if given and given != name]:
        said.append(f"variables share names, so the solution numbers the later ones, such as {renamed[0]!r}")
    model = build_model(variables=names, rows=_distinct(rows, "R"), **data)
    return flat_problem(linearise(model, conditions), notes=said)


def by_identity(variables: Sequence[Any], names: Sequence[str]) -> Callable[[Any], str | None]:
    """Each variable's name. It holds the variables, so that no other object comes to have their `id`."""
    index = cache(lambda: dict(zip(map(id, variables), names, strict=False)))
    return lambda item: index().get(id(item))


def interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def refuse(what: str) -> NoReturn:
    raise InputError(f"{what}; only linear models are supported")


def _distinct(names: Sequence[str | None], prefix: str) -> list[str]:
    """The first to have a name keeps it. One without is named by its position."""
    taken, kept, repeats, distinct = set(names), set[str](), Counter[str](), []
    for position, given in enumerate(names):
        name = stem = given or f"{prefix}{position}"
        if given and given not in kept:
            kept.add(given)
        else:
            while name in taken:
                repeats[stem] += 1
                name = f"{stem}#{repeats[stem] + 1}"
            taken.add(name)
        distinct.append(name)
    return distinct
