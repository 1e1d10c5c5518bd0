"""Costs that are only lower bounds until a column comes to matter. Bounds on them hold for a relaxation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeVar, runtime_checkable

from treecrg.core.crg.pool import Pool
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.tolerances import ZERO
from treecrg.runtime.budget import Budget
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.pricing.protocol import Pricer

Answer = TypeVar("Answer")


@runtime_checkable
class Provisional(Protocol):
    """A pricer whose costs may still rise. It learns lower bounds on them, which are worth keeping."""

    @property
    def subject(self) -> str:
        """Equal for pricers that share what they learn."""

    def tighten(self, columns: Words, most: int) -> bool:
        """Cheaply raise the costs of the first `most` columns that need it. Whether any did."""

    def settle(self, column: Words, allowance: float, thorough: bool) -> Floats | None:
        """A column's solution: if `thorough`, its best, which makes the cost final.

        None if it has none, or if the cost rose by the allowance or more.
        """

    def learned(self) -> State: ...

    def recall(self, state: State) -> None: ...


class Refiner:
    """Raises such costs on the loop's behalf. With no such pricer it does nothing."""

    def __init__(self, pricers: Sequence[Pricer], pools: Sequence[Pool], budget: Budget) -> None:
        self._pricers, self._pools, self._budget = pricers, pools, budget
        self.rising = {b: pricer for b, pricer in enumerate(pricers) if isinstance(pricer, Provisional)}
        self._subjects = {block: pricer.subject for block, pricer in self.rising.items()}

    def tighten(self, columns: Callable[[int], Words], most: int = 1) -> bool:
        """Raise up to `most` of the costs of each block's columns. Whether any needed it."""
        refined = any(self._map(lambda b: self.rising[b].tighten(columns(b), most), list(self.rising)))
        if refined:
            self._refresh()
        return refined

    def solutions(self, columns: Sequence[Words], allowance: float) -> list[list[Floats | None]]:
        """For one column of each block: a quick try at their solutions, then the best if no cost rose."""
        readers = [self._pricers[block].cost_reader(columns[block][None]) for block in self.rising]
        before, tries = sum(float(reader()[0]) for reader in readers), []

        def solve(thorough: bool, block: int) -> Floats | None:
            if block in self.rising:
                return self.rising[block].settle(columns[block], allowance, thorough)
            return self._pricers[block].solution(columns[block])

        for thorough in (False, True) if self.rising else (True,):
            tries.append(self._map(partial(solve, thorough), range(len(columns))))
            self._refresh()
            if sum(float(reader()[0]) for reader in readers) > before + ZERO * abs(before):
                break
        return tries

    def _map(self, task: Callable[[int], Answer], blocks: Sequence[int]) -> list[Answer]:
        """Blocks that share what they learn go in order, so that the threads' timing changes nothing."""
        groups: dict[str | int, list[int]] = {}
        for block in blocks:
            groups.setdefault(self._subjects.get(block, block), []).append(block)
        parts = self._budget.map(lambda group: {block: task(block) for block in group}, groups.values())
        answers = {block: answer for part in parts for block, answer in part.items()}
        return [answers[block] for block in blocks]

    def _refresh(self) -> None:
        for block in self.rising:
            self._pools[block].refresh()
