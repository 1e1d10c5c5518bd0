"""Parts of a result that are dear to make, and that many callers never read."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from treecrg.model.expressions.values import Solution
from treecrg.model.names import places_of
from treecrg.numerics.arrays import Floats
from treecrg.numerics.stretches import stretches

Item = TypeVar("Item")


@attrs.frozen(eq=False, slots=False)
class NamedValues(Mapping[str, float]):
    """A solution that is looked up without making every name."""

    names: Sequence[str]
    numbers: Floats

    @cached_property
    def whole(self) -> Solution:
        return Solution(self.lines())

    def lines(self) -> Iterator[tuple[str, float]]:
        return zip(self.names, _listed(self.numbers), strict=True)

    def __getitem__(self, name: str) -> float:
        return float(self.numbers[self._places[name]])

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def _places(self) -> Mapping[str, int]:
        return places_of(self.names)


@attrs.frozen(eq=False, slots=False)
class Table(Generic[Item]):
    """Records, as a sequence or an array for each of their fields. What is masked stands for None."""

    kind: Callable[..., Item]
    columns: Mapping[str, Any]

    @cached_property
    def whole(self) -> tuple[Item, ...]:
        return tuple(self.kind(**dict(zip(self.columns, line, strict=True))) for line in self.lines())

    def lines(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(_listed, self.columns.values()), strict=True)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def whole(part: Any) -> Any:
    return part.whole if isinstance(part, NamedValues | Table) else part


def plain(part: Any) -> Any:
    """As JSON has it: in lists and dicts of the caller's own."""
    if isinstance(part, Table):
        return [dict(zip(part.columns, line, strict=True)) for line in part.lines()]
    if isinstance(part, tuple | list):
        return [attrs.asdict(item) if attrs.has(type(item)) else item for item in part]
    if isinstance(part, NamedValues):
        return dict(part.lines())
    return dict(part) if isinstance(part, dict) else part


def _listed(column: Any) -> Iterable[Any]:
    if not isinstance(column, np.ndarray):
        return column
    return chain.from_iterable(part.tolist() for (part,) in stretches(column))
