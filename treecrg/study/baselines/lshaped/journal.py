"""What a master has been told, so that a later run can tell it again."""

from collections.abc import Callable
from typing import Any

import numpy as np

from treecrg.core.benders.summed_cuts import JOURNAL
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State, Vault
from treecrg.study.baselines.lshaped.mip import MipMaster
from treecrg.study.baselines.lshaped.table import TableMaster


class Journal:
    """Each entry is a constant, then one number for each variable of the first stage: `size` in all."""

    def __init__(self, master: TableMaster | MipMaster, size: int, vault: Vault | None) -> None:
        self._adders: dict[str, Callable[[Any, Floats], None]] = {
            "cuts": master.add_cuts,
            "feasibility": master.add_feasibility_cut,
            "values": master.add_value,
        }
        self._shapes = {"cuts": (master.aggregates, size), "feasibility": (size,), "values": (size,)}
        self._entries: dict[str, list[Floats]] = {kind: [] for kind in self._adders} if vault else {}
        earlier = vault.earlier.get(JOURNAL) if vault else None
        if earlier and all(earlier[kind].shape[1:] == shape for kind, shape in self._shapes.items()):
            for kind in self._adders:
                for entry in earlier[kind]:
                    self.tell(kind, entry.T[0], entry[..., 1:])
        if vault:
            vault.deposit(JOURNAL, self._state)

    def tell(self, kind: str, constant: Floats | float, numbers: Floats) -> None:
        self._adders[kind](constant, numbers)
        if self._entries:
            self._entries[kind].append(np.insert(numbers, 0, constant, axis=-1))

    def _state(self) -> State:
        # Cuts last: a master needs some before anything else, and the method may be adding entries now.
        taken = {kind: list(self._entries[kind]) for kind in reversed(self._entries)}
        return {kind: np.reshape(own, (len(own), *self._shapes[kind])) for kind, own in taken.items()}
