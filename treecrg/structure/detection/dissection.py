"""Split a model at narrow separators, again and again, until no piece has one."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count

import attrs
import numpy as np

from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import as_lists, by_label, sizes
from treecrg.structure.detection.hypergraph import Parts
from treecrg.structure.detection.pieces import Piece, View, Workbench
from treecrg.structure.detection.rules import RULES
from treecrg.structure.detection.separators import Network, hubs

_IMBALANCES = (0.1, 0.5)
"""The second try is for a balanced cut that ran through a large, sparse block."""


@attrs.frozen(eq=False)
class Branch:
    """Parts of a piece that are to become a piece of their own."""

    parts: list[int]
    boundary: tuple[int, ...]
    weight: int

    @property
    def bundled(self) -> bool:
        return len(self.parts) > 1


def dissect(bench: Workbench, pieces: list[Piece], seed: int) -> list[Piece]:
    """Split the largest piece first, so that the work is well spent if the budget runs out."""
    arrival = count()
    waiting = sorted((-bench.size(piece), next(arrival), piece) for piece in pieces)
    finished: list[Piece] = []
    failures: Counter[tuple[int, int]] = Counter()
    while waiting:
        size, _, piece = heapq.heappop(waiting)
        # A thousand scenarios have one shape; a few failures speak for the rest.
        looks = (size, len(piece.rows))
        hopeless = piece.bundled or bench.exhausted or failures[looks] >= RULES.tries
        parts = [] if hopeless else _split(bench, bench.view(piece), seed)
        for part in parts:
            heapq.heappush(waiting, (-bench.size(part), next(arrival), part))
        if not parts:
            failures[looks] += 1
            finished.append(piece)
    return finished


def _is_narrow(width: int, side: int, leaves: int = 1) -> bool:
    """Whether a boundary is worth cutting at, given the number of variables on its smaller side."""
    slack = 2 if leaves >= RULES.star_leaves else 1
    return side >= RULES.smallest_side and width <= slack * min(RULES.widest, RULES.narrow * side)


def _split(bench: Workbench, view: View, seed: int) -> list[Piece]:
    """The pieces that the first good separator gives, if there is one."""
    graph = view.graph
    if graph.weight - graph.private.max(initial=0) < RULES.smallest_side:
        return []
    for separator in _separators(view, seed):
        bench.charge(graph)
        parts = graph.parts(separator)
        if branches := _branches(parts, graph.weight):
            return _detach(view, parts, branches)
    return []


def _separators(view: View, seed: int) -> Iterator[Flags]:
    """Candidates, the cheapest first."""
    graph = view.graph
    if not view.piece.joints:
        yield np.zeros(graph.num_variables, dtype=bool)
    yield from hubs(graph, 2 * RULES.widest)
    if graph.rows.nnz > RULES.largest_bisected:
        return
    network = Network(graph)
    for imbalance in _IMBALANCES:
        yield network.bisect(imbalance, round(2 * RULES.widest / imbalance), seed).separator


def _branches(parts: Parts, total: int) -> list[Branch]:
    """The parts with narrow boundaries, the lightest first."""
    eligible = np.flatnonzero((parts.weight > 0) & (sizes(parts.boundary) <= 2 * RULES.widest))
    siblings: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for part, variables in zip(eligible.tolist(), as_lists(parts.boundary[eligible]), strict=True):
        siblings[tuple(variables)].append(part)
    branches = []
    for boundary, members in siblings.items():
        width, bundles = len(boundary), _bundles(members, parts.weight, len(boundary))
        for bundle in bundles:
            weight = int(parts.weight[bundle].sum())
            if _is_narrow(width, min(weight, total - weight - width), len(bundles)):
                branches.append(Branch(bundle, boundary, weight))
    return sorted(branches, key=lambda branch: branch.weight)


def _bundles(members: list[int], weight: Indices, width: int) -> list[list[int]]:
    """Parts with one boundary: the large ones alone, and the small ones dealt into groups large enough."""
    enough = max(RULES.smallest_side, width / (2 * RULES.narrow))
    small = [part for part in members if weight[part] < enough]
    full = max(enough, weight[small].sum() / RULES.most_bundles)
    bundles: list[list[int]] = []
    filling, filled = [], 0
    for part in small:
        filling.append(part)
        filled += weight[part]
        if filled >= full:
            bundles.append(filling)
            filling, filled = [], 0
    if bundles:
        bundles[-1] += filling
    return bundles + [[part] for part in members if weight[part] >= enough]


def _detach(view: View, parts: Parts, branches: list[Branch]) -> list[Piece]:
    """The branches, then the trunk that they hang from. If little else would be in it, the last one is."""
    # Counted as in `_branches`, so that a lone branch never stays: each split then makes smaller pieces.
    on_boundaries = len({variable for branch in branches for variable in branch.boundary})
    rest = view.graph.weight - on_boundaries - sum(branch.weight for branch in branches)
    resident = branches.pop() if rest < RULES.smallest_side else None
    trunk = len(branches)
    destination = np.full(len(parts.weight), trunk)
    for index, branch in enumerate(branches):
        destination[branch.parts] = index
    chosen = by_label(destination[parts.label], trunk + 1)
    boundaries = dict.fromkeys(branch.boundary for branch in branches if branch.boundary)
    joints = {boundary: view.joint(np.array(boundary)) for boundary in boundaries}
    pieces = [
        view.select(own, [joints[branch.boundary]] if branch.boundary else [], branch.bundled)
        for own, branch in zip(chosen[:trunk], branches, strict=True)
    ]
    return [*pieces, view.select(chosen[trunk], joints.values(), resident is not None and resident.bundled)]
