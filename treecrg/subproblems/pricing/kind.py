"""What a kind of pricer is shown of a block, what it answers, and what it is built with."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from treecrg.backends.metered import Metered
from treecrg.backends.protocol import Backend
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.runtime.budget import Budget
from treecrg.subproblems.host import Host
from treecrg.subproblems.pricing.protocol import Pricer
from treecrg.subproblems.pricing.remote import RemotePricer, Server


@attrs.frozen(eq=False)
class Block:
    """`products` says that every function of the encoding is a product."""

    program: Program
    shared: Indices
    products: bool = True


@attrs.frozen(eq=False)
class Tools:
    """`common` holds what the pricers of one run share, under keys of their own choosing."""

    backend: Backend
    budget: Budget
    seed: int = 0
    cluster: Host | None = None
    common: dict[bytes, Any] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Choice:
    """A kind's offer to price a block. It can be pickled, and loads no kernel until it is built.

    Attributes:
        compiled: A kernel proves its bounds, and not the backend.
        combinatorial: Its bound comes from the rows' structure, and is stronger than their LP's.
        spreads_itself: It sends its own work to a cluster.
    """

    name: str
    build: Callable[[Tools], Pricer]
    compiled: bool = attrs.field(default=False, kw_only=True)
    combinatorial: bool = attrs.field(default=False, kw_only=True)
    spreads_itself: bool = attrs.field(default=False, kw_only=True)

    def pricer(self, tools: Tools) -> Pricer:
        if tools.cluster is None or self.spreads_itself:
            return self.build(tools)
        return RemotePricer(self.build(tools), tools.cluster.place(partial(self._serve, tools.seed)))

    def _serve(self, seed: int, backend: Backend, budget: Budget) -> Server:
        return Server(self.build(Tools(Metered(backend), budget, seed)), seed)
