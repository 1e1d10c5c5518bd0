"""Which adapter reads a model, its conversion under a run's limits, and the way back for a solution."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias

import attrs
import numpy as np

from treecrg.model.expressions.values import Solution
from treecrg.model.problem import Problem

Check: TypeAlias = Callable[[], None]
"""Raises once the run has to stop. Adapters call it often."""
_ADAPTERS = {
    ("pulp", "LpProblem"): "pulp",
    ("gurobipy", "Model"): "gurobi",
    ("pyscipopt", "Model"): "scip",
    ("highspy", "_Highs"): "highs",
    ("highspy", "HighsModel"): "highs",
    ("highspy", "HighsLp"): "highs",
    ("pyomo", "BlockData"): "pyomo.translation",
}


def unlimited() -> None:
    """The check of a conversion that nothing stops."""


@attrs.frozen(eq=False)
class Translation:
    """A problem, and its ties to the library's own objects.

    Attributes:
        variables: The library's variables that are in the problem, if the library lists them.
        name_of: The problem's name for one of the library's variables, and None for anything else.
        load: Takes a run's status and solution into the library's model, if that has a place for them.
        price: The same for its duals and reduced costs, or for their lack.
        rows: For a single Pyomo model, its constraints with the problem's names for them.
    """

    problem: Problem
    variables: Sequence[Any]
    name_of: Callable[[Any], str | None]
    load: Callable[[str, Mapping[str, float] | None], None] | None = None
    price: Callable[[Mapping[str, float] | None, Mapping[str, float] | None], None] | None = None
    rows: Sequence[tuple[Any, str]] = ()


class Conversion:
    """A model that is yet to be translated. With `loads`, the solution is written back into it."""

    def __init__(
        self, translate: Callable[[Check], Translation], *, loads: bool = True, wants_duals: bool = False
    ) -> None:
        self.loads, self.wants_duals = loads, wants_duals
        self._translate = translate
        self._translation: Translation | None = None
        self._reading = threading.Lock()

    def problem(self, check: Check) -> Problem:
        with self._reading:
            check()
            self._translation = self._translate(check)
            return self._translation.problem

    def name_of(self, item: Any) -> str | None:
        """As `Translation.name_of`, once there is one."""
        return self._translation.name_of(item) if self._translation else None

    def translation(self) -> Translation | None:
        """None if it was cut short. Waits for that, as the user may change or free the model next."""
        with self._reading:
            return self._translation


def conversion_of(model: object) -> Conversion | None:
    """None unless the object is a model of a known library. Its class tells, so none has to be imported."""
    if isinstance(model, Conversion):
        return model
    for kind in type(model).__mro__:
        if adapter := _ADAPTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            module = import_module(f"treecrg.adapters.{adapter}")
            wants_duals = hasattr(module, "wants_duals") and module.wants_duals(model)
            return Conversion(partial(module.from_model, model), wants_duals=wants_duals)
    return None


class LibraryValues(Solution):
    """Values by name. A library's variable is a key too, as is an array, list or dictionary of them."""

    def __init__(self, values: Mapping[str, float], name_of: Callable[[Any], str | None]) -> None:
        super().__init__(values)
        self._name_of = name_of

    def __getitem__(self, key: Any) -> Any:
        if (name := key if isinstance(key, str) else self._name_of(key)) is not None:
            return super().__getitem__(name)
        if isinstance(key, Mapping) or (hasattr(key, "is_indexed") and key.is_indexed()):
            return {index: self[member] for index, member in key.items()}
        if isinstance(key, list | tuple):
            return np.array([self[member] for member in key], dtype=float)
        if hasattr(key, "tolist") and hasattr(key, "shape") and not isinstance(key, np.generic):
            return np.reshape(self[key.tolist()], key.shape)[()]
        raise KeyError(f"this {type(key).__name__} is not a variable that the solved model uses")

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key if isinstance(key, str) else self._name_of(key))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain dictionary, as most libraries' variables cannot be pickled."""
        return dict, (dict(self),)
