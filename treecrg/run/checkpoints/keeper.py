"""Loads a run's checkpoint, and saves it on a thread of its own, whatever the method is busy with."""

import math
import threading
import time
from pathlib import Path

import attrs
import numpy as np

from treecrg.errors import InputError, SolverError
from treecrg.formats.display import number
from treecrg.model.decomposition import Decomposition
from treecrg.model.digest import model_digest, tree_digest
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.model.spans import wide_entries
from treecrg.numerics.tolerances import CANCELLATION
from treecrg.presolve.presolved import Level
from treecrg.presolve.scaling import Scaling
from treecrg.run.checkpoints import archive
from treecrg.run.checkpoints.archive import Contents
from treecrg.runtime.checkpoint_state import Vault
from treecrg.runtime.monitor import Monitor

SAVE_SECONDS, _LONGEST_WAIT = 5.0, 30.0
_SAVING_SHARE = 0.05
"""A large file is saved less often, so that saving takes about this share of the time."""


class Keeper:
    """Making one reads the file, and checks that it is the model's."""

    def __init__(self, path: Path, model: Model) -> None:
        self._path, self._model = path, model_digest(model)
        self._earlier, self._caveat = archive.read(path) if path.exists() else None, ""
        if self._earlier:
            if self._earlier.model != self._model:
                raise archive.refusal("is the checkpoint of another model", path)
            self._earlier, self._caveat = migrated(self._earlier, model.program)
        self._tree = self._earlier.tree if self._earlier else None
        self._vault, self._failing = Vault(self._earlier.states if self._earlier else {}), False
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._saver = threading.Thread(target=self._save_regularly, name="treecrg")

    @property
    def deepest_presolve(self) -> Level:
        """A deeper one would make the methods' states useless."""
        if not (self._earlier and self._earlier.states and self._earlier.presolve):
            return Level.FULL
        return Level.__members__.get(self._earlier.presolve.upper(), Level.FULL)

    def attach(self, monitor: Monitor) -> None:
        """Give the monitor what the file holds, show that it can be written, and start saving."""
        self._monitor, monitor.vault = monitor, self._vault
        if self._earlier:
            self._restore(self._earlier)
        self._save()
        self._saver.start()

    def begin(self, tree: Decomposition | None) -> None:
        """Before the method starts. Its state is in the terms of a tree, and is of no use with another."""
        monitor = self._monitor
        if self._earlier:
            objective, bound = (number(monitor.reported(v)) for v in (monitor.incumbent, monitor.bound))
            monitor.note(f"going on from {self._path}, with objective {objective} and bound {bound}")
        if self._caveat:
            monitor.note(self._caveat)
        if tree is not None and (digest := tree_digest(tree)) != self._tree:
            if self._vault.earlier:
                monitor.note("the checkpoint has other blocks, so only its solution and its bound are used")
            with self._lock:
                self._tree, self._vault.earlier = digest, {}

    def end(self) -> None:
        self._ended.set()
        self._saver.join()
        self._try_saving()

    def _restore(self, contents: Contents) -> None:
        monitor, solution = self._monitor, contents.solution
        program = monitor.presolved.given.model.program
        fits = solution.shape == program.cost.shape
        # An older run's solution may miss a row by more than the tolerance of that row's unit.
        if solution.size and not (fits and (monitor.offer_given(solution) or program.is_feasible(solution))):
            raise archive.refusal("holds a solution that the model rejects", self._path)
        try:
            monitor.prove(monitor.presolved.presolved_cost(contents.bound))
        except SolverError:
            raise archive.refusal("holds a bound that its own solution contradicts", self._path) from None

    def _save_regularly(self) -> None:
        pause = SAVE_SECONDS
        while not self._ended.wait(pause):
            began = time.monotonic()
            self._try_saving()
            pause = min(max(SAVE_SECONDS, (time.monotonic() - began) / _SAVING_SHARE), _LONGEST_WAIT)

    def _try_saving(self) -> None:
        was_failing, self._failing = self._failing, False
        try:
            self._save()
        except (InputError, MemoryError) as error:
            self._failing = True
            if not was_failing:
                cause = str(error) if isinstance(error, InputError) else "no memory is left"
                self._monitor.note(f"the checkpoint was not saved, and the last good one stays: {cause}")
        if was_failing and not self._failing:
            self._monitor.note("the checkpoint was saved again")

    def _save(self) -> None:
        archive.write(self.contents(), self._path)

    def contents(self) -> Contents:
        with self._lock:
            solution, bound = self._monitor.best()
            return Contents(
                model=self._model,
                tree=self._tree,
                presolve=self._monitor.presolved.level.name.lower(),
                bound=bound,
                solution=solution,
                states=self._vault.contents(),
            )


def migrated(contents: Contents, program: Program) -> tuple[Contents, str]:
    """What still holds of a file from before presolve and checked verdicts, and a note on what does not."""
    if contents.presolve is not None:
        return contents, ""
    contents, scaling = attrs.evolve(contents, presolve=Level.NONE.name.lower()), Scaling.of(program)
    units = np.append(scaling.rows, scaling.columns)
    if (np.minimum(units, 1 / units) < CANCELLATION).any() or len(wide_entries(program)[0]):
        note = "in such units its proofs could be false, so only its solution is used"
        contents = attrs.evolve(contents, bound=-math.inf, states={})
    elif "two-stage" in contents.states:
        note = "its search could lose nodes, so its bound is proved again from its cuts"
        contents = attrs.evolve(contents, bound=-math.inf)
    else:
        return contents, ""
    return contents, f"the checkpoint is from treecrg 0.2 or earlier; {note}"
