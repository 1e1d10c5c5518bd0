"""Pricers whose exact work is done elsewhere. Multipliers go out, and columns come back."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.host import Host
from treecrg.core.pricer import Objective, Priced, Pricer
from treecrg.model.arrays import Floats, Words
from treecrg.pricers.choice import Choice, Kind, make_pricers


def spread(pricers: Sequence[Pricer], choices: Sequence[Choice], host: Host, seed: int) -> list[Pricer]:
    """A lower model's pricer stays as it is: its LPs and MIPs are already with the host."""
    return [
        pricer
        if choice.kind is Kind.GENERAL
        else _RemotePricer(pricer, host.place(partial(_Server, choice, seed)), choice.kind is Kind.MIP)
        for pricer, choice in zip(pricers, choices, strict=True)
    ]


@attrs.frozen(eq=False)
class _Reply:
    """`solutions` has one for each column, where a column does not record every variable."""

    priced: Priced
    solutions: list[Floats | None]


class _Server:
    def __init__(self, choice: Choice, seed: int, backend: Backend, budget: Budget) -> None:
        (self._pricer,) = make_pricers([choice], backend, budget, seed)
        self._sends_solutions, self._rng = choice.kind is Kind.MIP, np.random.default_rng(seed)

    def price(self, objective: Objective, ceiling: float) -> _Reply:
        return self._reply(self._pricer.price(objective, ceiling))

    def complete(self, objective: Objective, fixed: Words, values: Words) -> _Reply:
        return self._reply(Priced(self._pricer.complete(objective, fixed, values, self._rng)))

    def enumerate(self, objective: Objective, ceiling: float, room: int, seconds: float) -> Words | None:
        return self._pricer.enumerate(objective, ceiling, room, seconds)

    def _reply(self, priced: Priced) -> _Reply:
        columns = priced.columns if self._sends_solutions else priced.columns[:0]
        return _Reply(priced, [self._pricer.settle(column, math.inf) for column in columns])


class _RemotePricer:
    """A twin in this process keeps the columns. It also does local search, which is quicker than a call."""

    provisional = False

    def __init__(self, twin: Pricer, server: _Server, searches_by_mip: bool) -> None:
        self.keys, self._twin, self._server, self._by_mip = twin.keys, twin, server, searches_by_mip

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        return self.price(objective, math.inf) if self._by_mip else self._twin.search(objective, starts, rng)

    def price(self, objective: Objective, ceiling: float) -> Priced:
        return self._receive(self._server.price(objective, ceiling))

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        if self._by_mip:
            return self._receive(self._server.complete(objective, fixed, values)).columns
        return self._twin.complete(objective, fixed, values, rng)

    def enumerate(
        self, objective: Objective, ceiling: float, room: int, seconds: float = math.inf
    ) -> Words | None:
        return self._server.enumerate(objective, ceiling, room, seconds)

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        return self._twin.cost_reader(columns)

    def tighten(self, columns: Words, most: int) -> bool:
        return False

    def settle(self, column: Words, allowance: float) -> Floats | None:
        return self._twin.settle(column, allowance)

    def adopt(self, values: Floats) -> Words:
        return self._twin.adopt(values)

    def _receive(self, reply: _Reply) -> Priced:
        for values in reply.solutions:
            if values is not None:
                self._twin.adopt(values)
        return reply.priced
