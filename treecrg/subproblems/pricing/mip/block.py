"""A block's pricing problem as a MIP for the backend."""

from collections.abc import Hashable

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
from treecrg.errors import InputError
from treecrg.model.expressions.algebra import to_expression
from treecrg.model.expressions.assembly import model_from_rows
from treecrg.model.expressions.variables import binary
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.runtime.endings import UnboundedBlock
from treecrg.subproblems.pricing.protocol import Objective


@attrs.frozen(eq=False)
class _Gadget:
    """One function's linearisation: a program over the boundary, then its own variables."""

    program: Program
    constant: float
    boundary: Indices
    entries: sparse.coo_array


class BlockMip:
    """The solver's model is built for each solve, so a thousand blocks do not hold a thousand solvers."""

    def __init__(self, program: Program, keys: Indices, backend: Backend, seed: int) -> None:
        self._program, self._keys, self._backend, self._seed = program, keys, backend, seed
        self._gadgets: dict[Hashable, _Gadget] = {}

    def solve(
        self, objective: Objective, options: MipOptions, fixing: tuple[Words, Words] | None = None
    ) -> MipSolution:
        """`fixing` is a mask of the keys, and their values."""
        program, constant = self._extended(objective)
        if fixing is not None:
            fixed, values = (unpack(words, len(self._keys)) for words in fixing)
            columns = self._keys[fixed]
            program.lower[columns] = np.maximum(program.lower[columns], values[fixed])
            program.upper[columns] = np.minimum(program.upper[columns], values[fixed])
        mip = self._backend.mip(program, seed=self._seed)
        found = mip.solve(attrs.evolve(options, cutoff=options.cutoff - constant))
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        own = [values[: self._program.num_columns] for values in found.solutions]
        return MipSolution(outcome=found.outcome, bound=found.bound + constant, solutions=own)

    def _extended(self, objective: Objective) -> tuple[Program, float]:
        """The block with each function that has a multiplier linearised, and the constant left over."""
        block = self._with_products(objective)
        cost = block.cost
        entries = block.matrix.tocoo()
        rows, columns, values = [entries.row], [entries.col], [entries.data]
        parts: list[tuple[Program, int, Floats]] = [(block, 0, cost)]
        num_rows, num_columns, constant = block.num_rows, block.num_columns, 0.0
        for gadget, coefficient in self._active_gadgets(objective):
            width = len(gadget.boundary)
            own = np.arange(num_columns, num_columns + gadget.program.num_columns - width)
            rows.append(num_rows + gadget.entries.row)
            columns.append(np.concatenate([gadget.boundary, own])[gadget.entries.col])
            values.append(gadget.entries.data)
            cost[gadget.boundary] += coefficient * gadget.program.cost[:width]
            parts.append((gadget.program, width, coefficient * gadget.program.cost[width:]))
            constant += coefficient * gadget.constant
            num_rows, num_columns = num_rows + gadget.program.num_rows, num_columns + len(own)
        places = (np.concatenate(rows), np.concatenate(columns))
        program = Program(
            cost=np.concatenate([costs for _, _, costs in parts]),
            lower=np.concatenate([part.lower[first:] for part, first, _ in parts]),
            upper=np.concatenate([part.upper[first:] for part, first, _ in parts]),
            integer=np.concatenate([part.integer[first:] for part, first, _ in parts]),
            matrix=sparse.csr_array((np.concatenate(values), places), shape=(num_rows, num_columns)),
            row_lower=np.concatenate([part.row_lower for part, _, _ in parts]),
            row_upper=np.concatenate([part.row_upper for part, _, _ in parts]),
        )
        return program, constant

    def _with_products(self, objective: Objective) -> Program:
        """A penalty's variable is held up by all its literals at once, and a reward's down by each."""
        block, terms = self._program, objective.terms
        cost = block.cost * objective.with_cost
        cost[self._keys] += objective.linear
        active = np.flatnonzero(objective.nonlinear[: len(terms.ones)])
        weights, count = objective.nonlinear[active], len(active)
        signs = unpack(terms.ones[active], terms.bits) - 1.0 * unpack(terms.zeros[active], terms.bits)
        products, places = np.nonzero(signs)
        entries, rewarded = signs[products, places], weights[products] < 0
        owners, rows = np.unique(
            np.where(rewarded, count + np.arange(len(products)), products), return_inverse=True
        )
        owners[rows] = products
        way = np.where(rewarded, -1.0, 1.0)
        shape = (len(owners), block.num_columns)
        literals = sparse.csr_array((way * entries, (rows, self._keys[places])), shape=shape)
        own = sparse.csr_array(
            (-np.sign(weights[owners]), (np.arange(len(owners)), owners)), (len(owners), count)
        )
        limits = np.bincount(rows, np.where(rewarded, entries < 0, entries > 0), len(owners)) - 1.0 * (
            weights[owners] > 0
        )
        return Program(
            cost=np.concatenate([cost, weights]),
            lower=np.concatenate([block.lower, np.zeros(count)]),
            upper=np.concatenate([block.upper, np.ones(count)]),
            integer=np.concatenate([block.integer, np.zeros(count, dtype=bool)]),
            matrix=sparse.block_array([[block.matrix, None], [literals, own]], format="csr")
            if count
            else block.matrix,
            row_lower=np.concatenate([block.row_lower, np.full(len(owners), -np.inf)]),
            row_upper=np.concatenate([block.row_upper, limits]),
        )

    def _active_gadgets(self, objective: Objective) -> list[tuple[_Gadget, float]]:
        active = []
        coefficients = objective.nonlinear[len(objective.terms.ones) :]
        for (key, positions), coefficient in zip(objective.terms.others, coefficients, strict=True):
            if coefficient:
                sign = 1 if coefficient > 0 else -1
                identity = (key, positions.tobytes(), sign)
                if identity not in self._gadgets:
                    self._gadgets[identity] = _linearise(objective, key, self._keys[positions], sign)
                active.append((self._gadgets[identity], float(coefficient)))
        return active


def _linearise(objective: Objective, key: Hashable, boundary: Indices, sign: int) -> _Gadget:
    variables = [binary(f"boundary[{place}]") for place in range(len(boundary))]
    assert objective.terms.encoding is not None
    value, rows = objective.terms.encoding.linearise(key, variables, sign)
    model = model_from_rows({str(i): row for i, row in enumerate(rows)}, to_expression(value), variables)
    program = model.program
    if not (np.isfinite(program.lower) & np.isfinite(program.upper)).all():
        raise InputError(f"the encoding's linearisation of {key!r} has a variable without finite bounds")
    return _Gadget(program, model.constant, boundary, program.matrix.tocoo())
