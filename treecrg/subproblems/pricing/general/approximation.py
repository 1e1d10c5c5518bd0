"""What is known of a recourse problem's cost: LP cuts, and its values at the points solved."""

import math
import threading

import numpy as np

from treecrg.backends.protocol import MipSolution
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import BitSum, as_scalars, distinct
from treecrg.numerics.tolerances import FEASIBILITY, ZERO
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.recourse.single import Cut, Recourse


class ClassCounts:
    """Packs, for each class of keys, how many are at 1. Columns with equal counts have the same recourse."""

    def __init__(self, classes: Indices) -> None:
        widths = [int(size).bit_length() for size in np.bincount(classes[classes >= 0])]
        places, at = [], 0
        for width in widths:
            at = at if at % 64 + width <= 64 else -(-at // 64) * 64
            places.append(at)
            at += width
        self._words, shifts = np.divmod(np.array(places, dtype=int), 64)
        self._shifts, self._masks = shifts.astype(np.uint64), (2 ** np.array(widths) - 1).astype(np.uint64)
        units = np.zeros((len(classes), at // 64 + 1), dtype=np.uint64)
        for key in np.flatnonzero(classes >= 0):
            units[key, self._words[classes[key]]] = np.uint64(1) << self._shifts[classes[key]]
        self.pack, self._length = BitSum(units), units.shape[1]

    def points(self, packed: Words) -> Floats:
        return ((packed[:, self._words] >> self._shifts) & self._masks).astype(float)

    def packed(self, point: Floats) -> Words:
        words = np.zeros(self._length, dtype=np.uint64)
        np.add.at(words, self._words, point.astype(np.uint64) << self._shifts)
        return words


class Approximation:
    """Never above the true cost, and only ever rising. Blocks with equal recourse problems share one."""

    def __init__(self, recourse: Recourse, width: int) -> None:
        self._recourse, self._width = recourse, width
        self._lock = threading.Lock()
        self.cuts: list[Cut] = []
        self.values: list[tuple[Words, float]] = []
        self._relaxed: set[bytes] = set()
        self._solved: dict[bytes, MipSolution] = {}

    def start(self) -> None:
        with self._lock:
            if not self.cuts:
                first, flat = self._recourse.first_cut(), np.zeros(self._width)
                self.cuts = [first] if first else [Cut(0.0, flat), Cut(1.0, flat, True)]

    def relax(self, packed: Words, point: Floats) -> bool:
        """Add the LP cut at a point, unless that was done before."""
        with self._lock:
            if packed.tobytes() in self._relaxed:
                return False
            cut = self._recourse.cut(point, deepest=True)
            self._relaxed.add(packed.tobytes())
            known = max(old.at(point) for old in self.cuts if not old.feasibility)
            if cut.feasibility or cut.at(point) > known + ZERO * abs(known):
                self.cuts.append(cut)
            return True

    def solve(self, packed: Words, point: Floats, cutoff: float, thorough: bool) -> Floats | None:
        """A solution at a point, the best if thorough. None if there is none, or none below the cutoff."""
        with self._lock:
            key = packed.tobytes()
            found = self._solved.get(key) or self._keep(packed, self._recourse.advance(point, cutoff, None))
            if thorough:
                found = self._keep(packed, self._recourse.advance(point, cutoff, found))
            return found.solutions[0] if found.solutions else None

    def learned(self, counter: ClassCounts) -> State:
        """Takes no lock, which a MIP may hold for long: the lists only grow."""
        cuts = [[cut.feasibility, cut.constant, *cut.slope] for cut in list(self.cuts)]
        values = [[value, *counter.points(packed[None])[0]] for packed, value in list(self.values)]
        return {"cuts": np.array(cuts, dtype=float), "values": np.array(values, dtype=float)}

    def recall(self, state: State, counter: ClassCounts) -> None:
        """Before any other use."""
        self.cuts = [Cut(float(cut[1]), cut[2:], bool(cut[0])) for cut in state["cuts"]]
        self.values = [(counter.packed(value[1:]), float(value[0])) for value in state["values"]]

    def _keep(self, packed: Words, found: MipSolution) -> MipSolution:
        if self._solved.get(packed.tobytes()) is not found:
            self._solved[packed.tobytes()] = found
            self.values.append((packed.copy(), found.bound))
        return found


class Reader:
    """A model's values at the points of many columns, brought up to date with only what is new."""

    def __init__(self, model: Approximation, counter: ClassCounts, columns: Words) -> None:
        self._model, self._counter = model, counter
        self._packed, self._labels = distinct(counter.pack(columns))
        self._values = np.full(len(self._packed), -math.inf)
        self._cuts_read = self._values_read = 0

    def __call__(self) -> Floats:
        cuts, values = self._model.cuts[self._cuts_read :], self._model.values[self._values_read :]
        self._cuts_read, self._values_read = self._cuts_read + len(cuts), self._values_read + len(values)
        if cuts:
            self._apply_cuts(cuts)
        if values and len(self._packed):
            wanted, present = as_scalars(np.array([packed for packed, _ in values])), as_scalars(self._packed)
            places = np.minimum(np.searchsorted(present, wanted), len(present) - 1)
            hit = present[places] == wanted
            np.maximum.at(self._values, places[hit], np.array([value for _, value in values])[hit])
        return self._values[self._labels]

    def _apply_cuts(self, cuts: list[Cut]) -> None:
        slopes, constants = np.array([cut.slope for cut in cuts]), np.array([cut.constant for cut in cuts])
        feasibility = np.array([cut.feasibility for cut in cuts])
        for first in range(0, len(self._packed), TUNED.batch):
            part = slice(first, first + TUNED.batch)
            heights = slopes @ self._counter.points(self._packed[part]).T + constants[:, None]
            if feasibility.any():
                heights[feasibility] = np.where(heights[feasibility] > FEASIBILITY, math.inf, -math.inf)
            np.maximum(self._values[part], heights.max(axis=0), out=self._values[part])
