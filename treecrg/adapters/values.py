"""A solution that also answers to the variables of the library that the model came from."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from treecrg.model.expressions.values import Solution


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
