"""The Monomial, Reflected and Generalized families (sections 4.2 to 4.4).

They differ only in the literals that a product may use: variables, their complements, or both.
"""

from typing import ClassVar

import numpy as np
from scipy import sparse

from treecrg.encodings.beam import short_products
from treecrg.encodings.products import ProductEncoding
from treecrg.encodings.protocol import Mismatch, Product
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats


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
