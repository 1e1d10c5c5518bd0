"""Which pricer a block gets, from its rows. Kernels are imported only once a block uses them."""

from collections.abc import Sequence
from enum import StrEnum
from functools import partial

import attrs
from scipy import sparse

from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.host import Embedded, Host
from treecrg.core.pricer import Pricer
from treecrg.core.recourse import Recourse
from treecrg.model.arrays import Flags, Indices
from treecrg.model.program import Program
from treecrg.pricers.lower_model import LowerModel
from treecrg.pricers.mip import MipPricer
from treecrg.pricers.shapes import conflict_graph, covering_rows, is_monotone
from treecrg.pricers.skeleton import SMALL_BLOCK, Skeleton, bits_of_choice, split

LARGEST_GRAPH = 2048
"""The packing kernel's stack is quadratic in the block; beyond this the backend proves the bounds."""
LARGEST_COVER = 2**21
"""Likewise for the covering kernel, whose stack grows with the variables times the variables and rows."""
MOST_BITS = 32
"""The lower model is searched in time exponential in the skeleton's choices; beyond this a MIP is quicker."""


class Kind(StrEnum):
    PACKING = "tabu search + packing kernel"
    COVERING = "tabu search + covering kernel"
    BINARY = "tabu search + backend MIP"
    GENERAL = "lower model + fixed-boundary MIP"
    MIP = "backend MIP"


@attrs.frozen(eq=False)
class Choice:
    """A block's kind of pricer, with what was found out on the way."""

    kind: Kind
    program: Program
    shared: Indices
    graph: tuple[Flags, Flags] | None = None
    rows: sparse.csr_array | None = None
    skeleton: Skeleton | None = None


def choose(program: Program, shared: Indices, products: bool) -> Choice:
    """`products` says that every encoding function is a product, which the lower model's kernel needs."""
    binary = program.binary.all()
    if binary and program.num_columns <= LARGEST_GRAPH and (graph := conflict_graph(program)) is not None:
        return Choice(Kind.PACKING, program, shared, graph=graph)
    stack = program.num_columns * (program.num_columns + program.num_rows)
    if binary and stack <= LARGEST_COVER and (rows := covering_rows(program)) is not None:
        return Choice(Kind.COVERING, program, shared, rows=rows)
    # LP cuts say little about a pure covering or knapsack block, where local search is at its best.
    if products and not (binary and program.num_columns > SMALL_BLOCK and is_monotone(program)):
        skeleton = split(program, shared) if len(shared) <= 8 * MOST_BITS else None
        if skeleton and (len(skeleton.keys) <= MOST_BITS or bits_of_choice(skeleton, program) <= MOST_BITS):
            return Choice(Kind.GENERAL, program, shared, skeleton=skeleton)
    return Choice(Kind.BINARY if binary else Kind.MIP, program, shared)


def make_pricers(
    choices: Sequence[Choice], backend: Backend, budget: Budget, seed: int, host: Host | None = None
) -> list[Pricer]:
    """The host solves the LPs and MIPs of the lower models."""
    models: dict[bytes, LowerModel] = {}
    place = (host or Embedded(backend, budget)).place

    def make(choice: Choice) -> Pricer:
        arguments = (choice.program, choice.shared, backend, budget, seed)
        if choice.graph is not None:
            from treecrg.pricers.packing import PackingPricer

            return PackingPricer(*arguments, choice.graph)
        if choice.rows is not None:
            from treecrg.pricers.covering import CoveringPricer

            return CoveringPricer(*arguments, choice.rows)
        if choice.skeleton is not None:
            from treecrg.pricers.general import GeneralPricer

            inside = choice.skeleton.inside
            if (fingerprint := inside.fingerprint()) not in models:
                models[fingerprint] = LowerModel(place(partial(Recourse, inside)), inside.links.shape[1])
            return GeneralPricer(choice.program, choice.skeleton, models[fingerprint], budget)
        if choice.kind is Kind.BINARY:
            from treecrg.pricers.binary import BinaryPricer

            return BinaryPricer(*arguments)
        return MipPricer(*arguments)

    return [make(choice) for choice in choices]
