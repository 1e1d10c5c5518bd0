"""The protocol of an encoding: functions of a boundary whose means must agree on both sides of an edge."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Protocol, TypeVar, runtime_checkable

import attrs
from numpy.typing import ArrayLike

from treecrg.model.expressions.algebra import Operand, Row, Variable
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats

Key = TypeVar("Key", bound=Hashable)


@attrs.frozen(eq=False, kw_only=True)
class Mismatch:
    """How the two blocks of an edge disagree on its boundary.

    A function `f` is violated when `weights @ f(signatures)` is not zero.

    Attributes:
        signatures: One distinct 0-1 assignment of the boundary in each row.
        weights: For each signature, its probability in the parent less its probability in the child.
        round: How many rounds of separation came before this one.
    """

    signatures: Flags
    weights: Floats
    round: int = 0
    _solve: Callable[[Program, int], list[Floats]] = attrs.field(repr=False)
    """Up to so many solutions of negative cost, the best first, from the separation backend."""

    @property
    def width(self) -> int:
        return self.signatures.shape[1]


class Encoding(Protocol[Key]):
    """A family of functions, each named by a hashable key of the family's own choosing."""

    def separate(self, mismatch: Mismatch) -> Iterable[Key]:
        """Functions to add. Those that are not violated, or already there, are ignored."""

    def evaluate(self, key: Key, signatures: Flags) -> ArrayLike:
        """The function's value on each row of `signatures`."""

    def linearise(self, key: Key, boundary: Sequence[Variable], sign: int) -> tuple[Operand, Iterable[Row]]:
        """The function as an expression, and rows that define any new variables in it.

        Pricing minimises `sign` times the expression, so rows that bind only on the other side may be left
        out. New variables need finite bounds, and names that differ within one call.
        """


@runtime_checkable
class ShortSeparator(Protocol):
    """An encoding that can also find short violated products quickly, with no proof that none is left."""

    def separate_short(self, mismatch: Mismatch) -> Iterable["Product"]: ...


@attrs.frozen(cache_hash=True)
class Product:
    """The key of every built-in family: 1 where the positions `ones` are all 1 and `zeros` all 0."""

    ones: tuple[int, ...] = ()
    zeros: tuple[int, ...] = ()

    @property
    def degree(self) -> int:
        return len(self.ones) + len(self.zeros)
