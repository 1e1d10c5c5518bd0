"""A pricer whose exact work is done elsewhere. Multipliers go out, and columns come back."""

import math
import threading
from functools import partial
from typing import Protocol, cast

import attrs
import numpy as np

from treecrg.numerics.arrays import Words
from treecrg.numerics.bits import no_words
from treecrg.runtime import work
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Pricer, Scope
from treecrg.subproblems.pricing.stores import Entries, KeyedColumns, WholeColumns


class _Storing(Pricer, Protocol):
    store: KeyedColumns | WholeColumns
    searches_by_backend: bool


@attrs.frozen(eq=False)
class _Reply:
    """`priced` is None if an enumeration has failed."""

    priced: Priced | None
    entries: Entries
    work: float


class Server:
    def __init__(self, pricer: Pricer, seed: int) -> None:
        self._pricer, self._rng = cast(_Storing, pricer), np.random.default_rng(seed)

    def price(self, objective: Objective, threshold: float) -> _Reply:
        return self._reply(*work.apart(partial(self._pricer.price, objective, threshold)))

    def complete(self, objective: Objective, fixed: Words, values: Words) -> _Reply:
        columns, amount = work.apart(partial(self._pricer.complete, objective, fixed, values, self._rng))
        return self._reply(Priced(columns), amount)

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope
    ) -> _Reply:
        task = partial(self._pricer.enumerate, objective, threshold, room, effort, scope)
        columns, amount = work.apart(task)
        return _Reply(None, {}, amount) if columns is None else self._reply(Priced(columns), amount)

    def _reply(self, priced: Priced, amount: float) -> _Reply:
        return _Reply(priced, self._pricer.store.entries(priced.columns), amount)


class RemotePricer:
    """A twin in this process keeps the columns. It also does local search, which is quicker than a call."""

    def __init__(self, twin: Pricer, server: Server) -> None:
        self._twin, self._server, self._turns = cast(_Storing, twin), server, threading.Lock()
        self.keys, self.is_guided = twin.keys, twin.is_guided
        self.cost_reader, self.solution, self.adopt = twin.cost_reader, twin.solution, twin.adopt

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        if self._twin.searches_by_backend:
            return self.price(objective, math.inf)
        return self._twin.search(objective, starts, rng)

    def price(self, objective: Objective, threshold: float) -> Priced:
        return self._receive(self._server.price(objective, threshold))

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        if self._twin.searches_by_backend:
            return self._receive(self._server.complete(objective, fixed, values)).columns
        return self._twin.complete(objective, fixed, values, rng)

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        with self._turns:  # A placed object takes one call at a time.
            reply = self._server.enumerate(objective, threshold, room, effort, scope)
            received = self._receive(reply)
        return None if reply.priced is None else received.columns

    def _receive(self, reply: _Reply) -> Priced:
        self._twin.store.merge(reply.entries)
        work.charge(reply.work)
        return reply.priced or Priced(no_words(len(self.keys)))
