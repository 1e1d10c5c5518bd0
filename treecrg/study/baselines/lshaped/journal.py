"""A master that remembers what it was told, so that a later run can tell it again."""

import numpy as np

from treecrg.core.benders.summed_cuts import JOURNAL
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State, Vault
from treecrg.study.baselines.lshaped.master import Master


class Journal:
    """Each entry is a constant, then one number for each variable of the first stage."""

    def __init__(self, master: Master, width: int, vault: Vault) -> None:
        self.aggregates, self._master = master.aggregates, master
        self._shapes = {
            "cuts": (self.aggregates, 1 + width),
            "feasibility": (1 + width,),
            "values": (1 + width,),
        }
        self._entries: dict[str, list[Floats]] = {name: [] for name in self._shapes}
        earlier = vault.earlier.get(JOURNAL)
        if earlier and all(earlier[name].shape[1:] == shape for name, shape in self._shapes.items()):
            self._replay(earlier)
        vault.deposit(JOURNAL, self._state)

    def propose(self, cutoff: float) -> tuple[float, list[Floats]]:
        return self._master.propose(cutoff)

    def add_cuts(self, constants: Floats, slopes: Floats) -> None:
        self._master.add_cuts(constants, slopes)
        self._entries["cuts"].append(np.column_stack([constants, slopes]))

    def add_feasibility_cut(self, constant: float, slope: Floats) -> None:
        self._master.add_feasibility_cut(constant, slope)
        self._entries["feasibility"].append(np.append(constant, slope))

    def add_value(self, candidate: Floats, recourse: float) -> None:
        self._master.add_value(candidate, recourse)
        self._entries["values"].append(np.append(recourse, candidate))

    def _replay(self, earlier: State) -> None:
        for cuts in earlier["cuts"]:
            self.add_cuts(cuts[:, 0], cuts[:, 1:])
        for cut in earlier["feasibility"]:
            self.add_feasibility_cut(float(cut[0]), cut[1:])
        for value in earlier["values"]:
            self.add_value(value[1:], float(value[0]))

    def _state(self) -> State:
        # Cuts last: a master needs some before anything else, and the method may be adding entries now.
        taken = {name: list(self._entries[name]) for name in ("values", "feasibility", "cuts")}
        return {
            name: np.reshape(entries, (len(entries), *self._shapes[name])) for name, entries in taken.items()
        }
