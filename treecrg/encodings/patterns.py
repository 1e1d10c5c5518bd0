"""The Monomial, Reflected and Generalized families (sections 4.2 to 4.4), and strategies that mix them.

The families differ only in the literals that a product may use: variables, their complements, or both.
"""

from typing import ClassVar

import numpy as np
from scipy import sparse

from treecrg.encodings.products import ProductEncoding, Vertex
from treecrg.encodings.protocol import Mismatch, Product
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, smallest
from treecrg.numerics.tolerances import FEASIBILITY

MONOMIAL_ROUNDS = 5
"""A strategy then turns to vertices, as the separation MIPs grow slow."""
LONGEST = 4
BEAM = 10
"""Products kept at each degree, for each variable of the boundary."""
SMALLEST_VIOLATION = 0.02


class _Patterns(ProductEncoding):
    values: ClassVar[tuple[bool, ...]]
    """The values that a product may ask of a variable."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        literals = self._literals(mismatch)
        found = []
        for orientation in (1.0, -1.0):
            program = separation_program(literals, orientation * mismatch.weights, mismatch.width)
            for solution in mismatch._solve(program, max(1, mismatch.width // 2)):
                chosen = np.flatnonzero(solution[: literals.shape[1]])
                found.append(self._product(chosen.tolist(), mismatch.width))
        return found

    def separate_short(self, mismatch: Mismatch) -> list[Product]:
        chosen = short_products(self._literals(mismatch), mismatch.weights, mismatch.width)
        return [self._product(literals, mismatch.width) for literals in chosen]

    def _literals(self, mismatch: Mismatch) -> Flags:
        """Whether each signature meets each literal. Literal `l` is about variable `l % width`."""
        return np.hstack([mismatch.signatures == value for value in self.values])

    def _product(self, literals: list[int], width: int) -> Product:
        return Product(
            ones=tuple(literal % width for literal in literals if self.values[literal // width]),
            zeros=tuple(literal % width for literal in literals if not self.values[literal // width]),
        )


class Monomial(_Patterns):
    values = (True,)


class Reflected(_Patterns):
    values = (False,)


class Generalized(_Patterns):
    values = (True, False)


def separation_program(literals: Flags, weights: Floats, width: int) -> Program:
    """Choose literals `z` to maximise the weight of the signatures `u` that meet them all.

    A signature of positive weight is switched off by each chosen literal that it misses; one of negative
    weight is switched on unless it misses some. The paper's Generalized model omits the first kind of row
    for complements, which lets a signature match a pattern whose zeros it breaks.
    """
    count, choices = literals.shape
    signature, literal = np.nonzero(~literals & (weights > 0)[:, None])
    penalised = np.flatnonzero(weights < 0)
    pick_literal, pick_signature = (sparse.eye_array(size, format="csr") for size in (choices, count))
    one_each = sparse.hstack([sparse.eye_array(width)] * (choices // width))
    matrix = sparse.block_array(
        [
            [pick_literal[literal], pick_signature[signature]],
            [sparse.csr_array(-(~literals[penalised]).astype(float)), -pick_signature[penalised]],
            [one_each, sparse.csr_array((width, count))],
        ],
        format="csr",
    )
    limits = np.concatenate([np.ones(len(signature)), -np.ones(len(penalised)), np.ones(width)])
    cost = np.concatenate([np.zeros(choices), -weights])
    return Program.of_binaries(cost, matrix.sorted_indices(), np.full(len(limits), -np.inf), limits)


class Hybrid(Monomial):
    """The paper's (section 6.4)."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return (Monomial() if mismatch.round < MONOMIAL_ROUNDS else Vertex()).separate(mismatch)


class Adaptive(ProductEncoding):
    """The default: on each edge and in each round, the family whose products are 1 on the fewest signatures.

    Such products tell signatures apart with the fewest rows, and keep the dual's Hessian sparse. Mixing both
    kinds of literal raises the bound no faster, and slows the kernels.
    """

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return (_sparser(mismatch) if mismatch.round < MONOMIAL_ROUNDS else Vertex()).separate(mismatch)

    def separate_short(self, mismatch: Mismatch) -> list[Product]:
        return _sparser(mismatch).separate_short(mismatch)


def _sparser(mismatch: Mismatch) -> Monomial | Reflected:
    mass = np.abs(mismatch.weights)
    ones = mass @ mismatch.signatures.sum(axis=1)
    return Reflected() if 2 * ones > mass.sum() * mismatch.width else Monomial()


def short_products(literals: Flags, weights: Floats, width: int) -> list[list[int]]:
    """Up to `width` sets of two or more literals whose product is violated, by a beam search.

    A longer product raises the bound no faster and slows pricing more, so it only fills what is left.
    """
    met, weighted = np.ascontiguousarray(literals.T), literals * weights.astype(np.float32)[:, None]
    choices = len(met)
    beam, matched = np.arange(choices)[:, None], met
    found: list[list[int]] = []
    for degree in range(2, min(LONGEST, width) + 1):
        violation = np.abs(matched.astype(np.float32) @ weighted)
        for twin in range(0, choices, width):
            np.put_along_axis(violation, beam % width + twin, 0.0, axis=1)
        # A product is reached once from each of its literals, so take enough to fill the beam.
        reached = smallest(-violation.ravel(), -FEASIBILITY, 2 * BEAM * width)
        source, literal = np.divmod(reached, choices)
        grown = np.sort(np.column_stack([beam[source], literal]), axis=1)
        first = np.sort(np.unique(grown @ choices ** np.arange(degree), return_index=True)[1])[: BEAM * width]
        violated = np.count_nonzero(violation.ravel()[reached[first]] > SMALLEST_VIOLATION)
        beam = grown[first]
        found += beam[: min(violated, width - len(found))].tolist()
        if 2 * len(found) >= width or degree == LONGEST:
            break
        matched = matched[source[first]] & met[literal[first]]
    return found
