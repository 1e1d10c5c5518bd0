"""What the loop asks of a block: its cheapest columns under given multipliers."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from treecrg.encodings.protocol import Encoding
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import distinct, no_words, pack, unpack


@attrs.frozen(eq=False, kw_only=True)
class Terms:
    """The functions of a block's columns that carry multipliers, with equal products merged.

    In order: the shared variables at `singles`, the products whose masks are `ones` and `zeros`, and
    functions of a user's encoding. `others` has the key and the boundary of each of those.
    """

    bits: int
    singles: Indices
    ones: Words
    zeros: Words
    others: list[tuple[Hashable, Indices]]
    encoding: Encoding[Any] | None = None

    def __len__(self) -> int:
        return len(self.singles) + len(self.ones) + len(self.others)

    @property
    def all_products(self) -> bool:
        return not self.others

    @property
    def in_products(self) -> Flags:
        return unpack(np.bitwise_or.reduce(self.ones | self.zeros, axis=0), self.bits)

    def evaluate(self, columns: Words) -> Floats:
        """One row for each column, one entry for each term."""
        flags = unpack(columns, self.bits)
        matched = np.ones((len(columns), len(self.ones)), dtype=bool)
        for word, (ones, zeros) in enumerate(zip(self.ones.T, self.zeros.T, strict=True)):
            matched &= columns[:, word, None] & (ones | zeros) == ones
        others = [
            np.asarray(self.encoding.evaluate(key, flags[:, boundary]), dtype=float)
            for key, boundary in self.others
            if self.encoding is not None
        ]
        return np.column_stack([flags[:, self.singles], matched, *others]).astype(float)


@attrs.frozen(eq=False)
class Objective:
    """A pricing objective: the block's own cost (unless in phase one) plus a coefficient for each term."""

    terms: Terms
    coefficients: Floats
    with_cost: bool = True

    @classmethod
    def own_cost(cls, bits: int) -> "Objective":
        none, singles = no_words(bits), np.zeros(0, dtype=int)
        terms = Terms(bits=bits, singles=singles, ones=none, zeros=none, others=[])
        return cls(terms, np.zeros(0))

    def plus(
        self, singles: Indices, linear: Floats, ones: Words, zeros: Words, weights: Floats
    ) -> "Objective":
        """This objective, whose functions must be products, with further singles and products."""
        terms, total = self.terms, self.linear
        total[singles] += linear
        extended = attrs.evolve(
            terms,
            singles=np.union1d(terms.singles, singles),
            ones=np.concatenate([terms.ones, ones]),
            zeros=np.concatenate([terms.zeros, zeros]),
            others=[],
        )
        coefficients = np.concatenate([total[extended.singles], self.nonlinear, weights])
        return Objective(extended, coefficients, self.with_cost)

    @property
    def linear(self) -> Floats:
        """The multiplier of each variable that a column records."""
        linear = np.zeros(self.terms.bits)
        linear[self.terms.singles] = self.coefficients[: len(self.terms.singles)]
        return linear

    @property
    def nonlinear(self) -> Floats:
        return self.coefficients[len(self.terms.singles) :]

    @property
    def products(self) -> tuple[Words, Words, Floats]:
        """The ones, the zeros and the coefficients of the products whose coefficients are not 0."""
        active = np.flatnonzero(self.nonlinear[: len(self.terms.ones)])
        return self.terms.ones[active], self.terms.zeros[active], self.nonlinear[active]

    def term_sums(self, columns: Words) -> Floats:
        """What the multipliers add to the cost of each column, where every function is a product."""
        from treecrg.numerics.newton import term_sums

        terms = self.terms
        return term_sums(columns, terms.singles, terms.ones, terms.zeros, self.coefficients)

    def values(self, columns: Words, costs: Floats) -> Floats:
        """The objective of each column. An infinite cost marks a column found infeasible."""
        own = costs if self.with_cost else np.where(np.isinf(costs), math.inf, 0.0)
        return own + self.terms.evaluate(columns) @ self.coefficients


@attrs.frozen(eq=False)
class Priced:
    """Good columns, and a proved bound on the objective over the whole block (`-inf` from a heuristic)."""

    columns: Words
    bound: float = -math.inf


class Guide(NamedTuple):
    """Signatures over the keys at `positions`, each with a discount on its columns; the largest first."""

    positions: Indices
    signatures: Words
    discounts: Floats

    def discounts_of(self, columns: Words, bits: int) -> Floats:
        own = pack(unpack(columns, bits)[:, self.positions])
        known, labels = distinct(np.concatenate([self.signatures, own]))
        discounts, count = np.zeros(len(known)), len(self.discounts)
        discounts[labels[:count]] = self.discounts
        return discounts[labels[count:]]


@attrs.frozen(eq=False)
class Scope:
    """One of the `parts`, a power of two. A column is wanted if its discounts bring it low enough."""

    guides: Sequence[Guide] = ()
    part: int = 0
    parts: int = 1


WHOLE = Scope()


class Pricer(Protocol):
    """One block. A column packs the values of the binaries at `keys`, which include every shared one.

    A column's signature is its values at `Terms.singles`. No method outlasts the budget by much.
    """

    keys: Indices
    """Local variables, in ascending order."""
    is_guided: bool
    """Whether its enumeration can follow its neighbours' lists, and be shared among workers."""

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        """Good columns, as quickly as the block allows."""

    def price(self, objective: Objective, threshold: float) -> Priced:
        """The best column if it is below the threshold, and a bound that is exact up to the threshold."""

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        """Good columns, best first, that agree with `values` on the mask `fixed`; perhaps none."""

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        """A best column of every signature below the threshold, and perhaps others; None past a limit.

        `room` is in columns, and `effort` in work. Only a guided pricer heeds the scope, whose parts may run
        at once.
        """

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        """A function that gives the columns' costs as they stand when it is called."""

    def solution(self, column: Words) -> Floats | None:
        """A solution of the block at the column's cost or less; None if it turns out to have none."""

    def adopt(self, values: Floats) -> Words:
        """The column of a solution of the block that was found elsewhere."""


class Request(NamedTuple):
    """The columns below a threshold: the best of each signature, or if `improving`, ever better ones."""

    threshold: float
    room: int
    improving: bool
    scope: Scope = WHOLE


class Goal(NamedTuple):
    """Minimise `linear @ x` and the products, within `lower` and `upper`.

    Attributes:
        telling: The variables whose values tell one column from another.
        step: Divides what all other variables add to the objective; or 0.
    """

    linear: Floats
    ones: Words
    zeros: Words
    coefficients: Floats
    lower: Floats
    upper: Floats
    telling: Flags
    step: float
