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
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.runtime.endings import UnboundedBlock
from treecrg.subproblems.pricing.protocol import Objective


class BlockMip:
    """The solver's model is built for each solve, so a thousand blocks do not hold a thousand solvers."""

    def __init__(self, program: Program, keys: Indices, backend: Backend, seed: int) -> None:
        self._program, self._keys, self._backend, self._seed = program, keys, backend, seed
        self._gadgets: dict[Hashable, Model] = {}

    def solve(
        self, objective: Objective, options: MipOptions, fixing: tuple[Words, Words] | None = None
    ) -> MipSolution:
        """`fixing` is a mask of the keys, and their values."""
        program, constant = self._extended(objective)
        if fixing is not None:
            fixed, values = (unpack(words, len(self._keys)) for words in fixing)
            held = np.full(program.num_columns, np.nan)
            held[self._keys[fixed]] = values[fixed]
            lower, upper = np.fmax(program.lower, held), np.fmin(program.upper, held)
            program = attrs.evolve(program, lower=lower, upper=upper)
        mip = self._backend.mip(program, seed=self._seed)
        found = mip.solve(attrs.evolve(options, cutoff=options.cutoff - constant))
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        own = [values[: self._program.num_columns] for values in found.solutions]
        return MipSolution(outcome=found.outcome, bound=found.bound + constant, solutions=own)

    def _extended(self, objective: Objective) -> tuple[Program, float]:
        """The block with each function that has a multiplier linearised, and the constant left over."""
        program, constant = self._with_products(objective), 0.0
        coefficients = objective.nonlinear[len(objective.terms.ones) :]
        parts = []
        for (key, positions), coefficient in zip(objective.terms.others, coefficients.tolist(), strict=True):
            if coefficient:
                identity = (key, len(positions), 1 if coefficient > 0 else -1)
                if identity not in self._gadgets:
                    self._gadgets[identity] = _linearise(objective, *identity)
                gadget = self._gadgets[identity]
                constant += coefficient * gadget.constant
                parts.append((gadget.program, coefficient, self._keys[positions]))
        return (_joined(program, parts) if parts else program), constant

    def _with_products(self, objective: Objective) -> Program:
        """A penalty's variable is held up by all its literals at once, and a reward's down by each."""
        block, (ones, zeros, weights) = self._program, objective.products
        cost = block.cost * objective.with_cost
        cost[self._keys] += objective.linear
        if not len(weights):
            return attrs.evolve(block, cost=cost)
        signs = unpack(ones, len(self._keys)) - 1.0 * unpack(zeros, len(self._keys))
        products, places = np.nonzero(signs)
        rewarded = weights[products] < 0
        entries = np.where(rewarded, -1.0, 1.0) * signs[products, places]
        labels = np.where(rewarded, len(weights) + np.arange(len(products)), products)
        owners, rows = np.unique(labels, return_inverse=True)
        owners[rows] = products
        size = len(owners)
        literals = sparse.csr_array((entries, (rows, self._keys[places])), (size, block.num_columns))
        own = sparse.csr_array((-np.sign(weights[owners]), (np.arange(size), owners)), (size, len(weights)))
        limits = np.bincount(rows, entries > 0, size) - 1.0 * (weights[owners] > 0)
        matrix = sparse.hstack([literals, own], "csr")
        return attrs.evolve(block, cost=cost).extended(matrix, -np.inf, limits, weights)


def _linearise(objective: Objective, key: Hashable, width: int, sign: int) -> Model:
    """One function of a user's encoding, as a model over its boundary and then its own variables."""
    variables = [binary(f"boundary[{place}]") for place in range(width)]
    assert objective.terms.encoding is not None
    value, rows = objective.terms.encoding.linearise(key, variables, sign)
    model = model_from_rows({str(i): row for i, row in enumerate(rows)}, to_expression(value), variables)
    if not np.isfinite(model.program.upper - model.program.lower).all():
        raise InputError(f"the encoding's linearisation of {key!r} has a variable without finite bounds")
    return model


def _joined(block: Program, parts: list[tuple[Program, float, Indices]]) -> Program:
    """With further programs, each with a factor on its cost, and first some variables of the block."""
    programs, places, own = [block], [np.arange(block.num_columns)], [np.ones(block.num_columns, dtype=bool)]
    costs, count = [block.cost], block.num_columns
    for program, factor, boundary in parts:
        new = program.num_columns - len(boundary)
        programs.append(program)
        costs.append(factor * program.cost)
        places.append(np.concatenate([boundary, count + np.arange(new)]))
        own.append(np.arange(program.num_columns) >= len(boundary))
        count += new
    place, kept = np.concatenate(places), np.concatenate(own)
    entries = sparse.block_diag([program.matrix for program in programs], format="coo")
    return Program(
        cost=np.bincount(place, np.concatenate(costs)).astype(float),
        lower=np.concatenate([program.lower for program in programs])[kept],
        upper=np.concatenate([program.upper for program in programs])[kept],
        integer=np.concatenate([program.integer for program in programs])[kept],
        matrix=sparse.csr_array((entries.data, (entries.row, place[entries.col])), (entries.shape[0], count)),
        row_lower=np.concatenate([program.row_lower for program in programs]),
        row_upper=np.concatenate([program.row_upper for program in programs]),
    )
