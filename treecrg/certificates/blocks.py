"""Builds each block's MIP from the user's model.

The certificate only chooses variables, bits and multipliers. Whatever it chooses, a solution of the model
gives a solution of every block, and their objectives and `constant` sum to its own. So the minima sum to a
bound, whether or not the blocks form a tree. Multipliers are added as fractions, so they cancel exactly.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

import attrs
import numpy as np
from scipy import sparse

from treecrg.certificates.certificate import Bit, Certificate, Rejected
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.numerics.tolerances import FEASIBILITY, ceil, floor
from treecrg.presolve.scaling import Scaling

_Product = tuple[frozenset[Bit], frozenset[Bit]]


class Names:
    def __init__(self, model: Model) -> None:
        self._index = {name: column for column, name in enumerate(model.variables)}

    def columns(self, names: Iterable[str]) -> Indices:
        try:
            return np.array([self._index[name] for name in names], dtype=int)
        except KeyError as error:
            raise Rejected(f"the model has no variable {error}") from None


class Blocks:
    """A block has every row that lies within its variables, and an even share of each variable's cost.

    Its `program` is scaled, and leaves out its entry of `constants`. Costs there count in `unit`.
    """

    def __init__(self, model: Model, certificate: Certificate) -> None:
        self._names = names = Names(model)
        scaling = Scaling.of(_without_copies(model.program, certificate.copies, names))
        program, self.unit = scaling.program, scaling.cost
        self._held = [np.unique(names.columns(block.variables)) for block in certificate.blocks]
        holders = np.bincount(np.concatenate([np.zeros(0, int), *self._held]), minlength=program.num_columns)
        self.constant = self.unit * attrs.evolve(program, cost=program.cost * (holders == 0)).least_cost
        """The least cost of the variables that are in no block."""
        fixed = (holders == 0) & (program.lower == program.upper)
        shift = program.matrix @ np.where(fixed, program.lower, 0.0)
        matrix = sparse.csr_array(program.matrix @ sparse.diags_array(1.0 - fixed))
        matrix.eliminate_zeros()
        self._by_column = matrix.tocsc()
        self._program = attrs.evolve(
            program,
            cost=program.cost / np.maximum(holders, 1),
            matrix=matrix,
            row_lower=program.row_lower - shift,
            row_upper=program.row_upper - shift,
        )
        self._lengths = np.diff(matrix.indptr)
        self.terms = _terms_by_block(certificate)
        self.constants = [terms.pop((frozenset(), frozenset()), Fraction()) for terms in self.terms]

    def program(self, block: int) -> Program:
        held = self._held[block]
        touched, entries = np.unique(self._by_column[:, held].indices, return_counts=True)
        mip = _Mip(self._program.restricted(touched[entries == self._lengths[touched]], held))

        def column(bit: Bit) -> int:
            places = np.flatnonzero(held == self._names.columns([bit.variable])[0])
            if not len(places):
                raise Rejected(f"a row uses {bit.variable!r} in a block that does not hold it")
            return mip.digit(int(places[0]), bit)

        for product, coefficient in self.terms[block].items():
            ones, zeros = ([*map(column, sorted(bits))] for bits in product)
            mip.add_product(ones, zeros, coefficient / Fraction(self.unit))
        return mip.program()


def _without_copies(program: Program, copies: Mapping[str, str], names: Names) -> Program:
    """Put each original in place of its copies, which rows of the form `x - y = 0` must tie to it."""
    count, matrix = program.num_columns, program.matrix
    starts = matrix.indptr[:-1][
        (np.diff(matrix.indptr) == 2) & (program.row_lower == 0) & (program.row_upper == 0)
    ]
    starts = starts[(matrix.data[starts] == -matrix.data[starts + 1]) & (matrix.data[starts] != 0)]
    ties = (np.ones(len(starts)), (matrix.indices[starts], matrix.indices[starts + 1]))
    graph = sparse.csr_array(ties, shape=(count, count))
    group = sparse.csgraph.connected_components(graph, directed=False)[1]
    original = np.arange(count)
    original[names.columns(copies)] = names.columns(copies.values())
    if (group[original] != group).any():
        raise Rejected("a variable is called a copy of one that the model does not tie it to")
    lower, upper, integer = program.lower.copy(), program.upper.copy(), program.integer.copy()
    np.maximum.at(lower, original, program.lower)
    np.minimum.at(upper, original, program.upper)
    np.logical_or.at(integer, original, program.integer)
    mapping = sparse.csr_array((np.ones(count), (np.arange(count), original)), shape=(count, count))
    return attrs.evolve(
        program,
        cost=program.cost @ mapping,
        lower=np.where(integer, ceil(lower), lower),
        upper=np.where(integer, floor(upper), upper),
        integer=integer,
        matrix=matrix @ mapping,
    )


def _terms_by_block(certificate: Certificate) -> list[dict[_Product, Fraction]]:
    terms: list[dict[_Product, Fraction]] = [defaultdict(Fraction) for _ in certificate.blocks]
    bits = certificate.bits
    for row in certificate.rows:
        known_blocks = all(0 <= block < len(terms) for block in (row.plus, row.minus))
        if not (known_blocks and all(0 <= bit < len(bits) for bit in row.ones + row.zeros)):
            raise Rejected("a row names a block or a bit that the certificate does not have")
        ones, zeros = (frozenset(bits[bit] for bit in part) for part in (row.ones, row.zeros))
        terms[row.plus][ones, zeros] += Fraction(row.multiplier)
        terms[row.minus][ones, zeros] -= Fraction(row.multiplier)
    return terms


class _Mip:
    """A block, and the variables in [0, 1] and the rows that its digits and products add."""

    def __init__(self, block: Program) -> None:
        self._block = block
        self._cost, self._integer = [*map(Fraction, block.cost.tolist())], block.integer.tolist()
        self._rows: list[tuple[list[int], list[float], float, float]] = []
        self._digits: dict[tuple[int, int], list[int]] = {}

    def digit(self, column: int, bit: Bit) -> int:
        lower, upper = self._block.lower[column], self._block.upper[column]
        if not (self._integer[column] and bit.base <= lower and 0 <= (upper - bit.base) * FEASIBILITY < 1):
            raise Rejected(f"{bit.variable!r} is not a small integer from {bit.base} up, so it has no bits")
        count = max(int(upper - bit.base).bit_length(), 1)
        if not 0 <= bit.place < count:
            raise Rejected(f"{bit.variable!r} has no binary digit {bit.place}")
        if bit.base == 0 and count == 1:
            return column
        if (column, bit.base) not in self._digits:
            digits = self._digits[column, bit.base] = [
                self._add_column(Fraction(), True) for _ in range(count)
            ]
            self._rows.append(([column, *digits], [1.0, *-(2.0 ** np.arange(count))], bit.base, bit.base))
        return self._digits[column, bit.base][bit.place]

    def add_product(self, ones: list[int], zeros: list[int], coefficient: Fraction) -> None:
        """The product's variable is bounded only on the side to which its coefficient pushes it."""
        if len(ones) == 1 and not zeros:
            self._cost[ones[0]] += coefficient
        elif coefficient > 0:
            signs = [1.0] + [-1.0] * len(ones) + [1.0] * len(zeros)
            self._rows.append(
                ([self._add_column(coefficient, False), *ones, *zeros], signs, 1 - len(ones), np.inf)
            )
        elif coefficient < 0:
            product = self._add_column(coefficient, False)
            self._rows += [([product, one], [1.0, -1.0], -np.inf, 0.0) for one in ones]
            self._rows += [([product, zero], [1.0, 1.0], -np.inf, 1.0) for zero in zeros]

    def program(self) -> Program:
        rows = [at for at, row in enumerate(self._rows) for _ in row[0]]
        columns = [column for row in self._rows for column in row[0]]
        values = [value for row in self._rows for value in row[1]]
        matrix = sparse.csr_array((values, (rows, columns)), (len(self._rows), len(self._cost)), dtype=float)
        matrix.eliminate_zeros()
        longer = self._block.extended(matrix, [row[2] for row in self._rows], [row[3] for row in self._rows])
        return attrs.evolve(longer, cost=np.array(self._cost, float), integer=np.array(self._integer, bool))

    def _add_column(self, cost: Fraction, integer: bool) -> int:
        self._cost.append(cost)
        self._integer.append(integer)
        return len(self._cost) - 1
