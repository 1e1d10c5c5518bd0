"""Where a method finds the state of an earlier run, and leaves its own for the next checkpoint."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

State: TypeAlias = Mapping[str, NDArray[Any]]


class Vault:
    """One state for each method. That of a method which does not run is passed on as it is."""

    def __init__(self, earlier: dict[str, State]) -> None:
        self.earlier = earlier
        self._latest: dict[str, Callable[[], State]] = {}

    def deposit(self, method: str, state: Callable[[], State]) -> None:
        """`state` is called only when a checkpoint is due, from another thread, while the method goes on."""
        self._latest[method] = state

    def contents(self) -> dict[str, State]:
        return self.earlier | {method: state() for method, state in list(self._latest.items())}
