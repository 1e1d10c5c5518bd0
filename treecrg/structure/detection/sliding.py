"""Improve a dissection one boundary at a time, now that the blocks on both sides of it are known."""

from collections import defaultdict

import numpy as np

from treecrg.structure.detection.pieces import Joint, Piece, Workbench
from treecrg.structure.detection.rules import RULES
from treecrg.structure.detection.separators import Network


def slide(bench: Workbench, pieces: list[Piece]) -> list[Piece]:
    """Move each boundary to the narrowest place near it, and among equals towards the tree's centre.

    Two pieces merge where the boundary between them turns out not to be worth having.
    """
    tried: set[tuple[Piece, Piece]] = set()
    while True:
        tree = _Junctions(pieces)
        for joint in list(tree.height):
            if len(tree.holders[joint]) > 1 and not bench.exhausted:
                upper = tree.upper(joint)
                lower = min((piece for piece in tree.holders[joint] if piece is not upper), key=bench.size)
                if (upper, lower) not in tried:
                    tried.add((upper, lower))
                    _slide_joint(bench, tree, joint, upper, lower)
        if list(tree.pieces) == pieces:
            return pieces
        pieces = list(tree.pieces)


class _Junctions:
    """Pieces and their joints as a tree. Dictionaries serve as ordered sets, to keep runs repeatable."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces: dict[Piece, None] = {}
        self.holders: dict[Joint, dict[Piece, None]] = defaultdict(dict)
        self.replace([], pieces)
        self.height = {joint: height for height, joint in enumerate(self._leaves_first())}

    def replace(self, old: list[Piece], new: list[Piece]) -> None:
        for piece in old:
            del self.pieces[piece]
            for joint in piece.joints:
                del self.holders[joint][piece]
        for piece in new:
            self.pieces[piece] = None
            for joint in piece.joints:
                self.holders[joint][piece] = None

    def upper(self, joint: Joint) -> Piece:
        """The piece on the centre's side of a joint."""

        def reach(piece: Piece) -> int:
            return max((self.height[other] for other in piece.joints if other is not joint), default=-1)

        return max(self.holders[joint], key=reach)

    def _leaves_first(self) -> list[Joint]:
        neighbours: dict[Piece | Joint, list[Piece | Joint]] = {p: list(p.joints) for p in self.pieces}
        neighbours |= {joint: list(holders) for joint, holders in self.holders.items()}
        degree = {vertex: len(others) for vertex, others in neighbours.items()}
        order = [vertex for vertex in neighbours if degree[vertex] == 1]
        for vertex in order:
            for other in neighbours[vertex]:
                degree[other] -= 1
                if degree[other] == 1:
                    order.append(other)
        return [vertex for vertex in order if isinstance(vertex, Joint)]


def _slide_joint(bench: Workbench, tree: _Junctions, joint: Joint, upper: Piece, lower: Piece) -> None:
    has_others = len(tree.holders[joint]) > 2
    above = [other for other in upper.joints if other is not joint]
    below = [other for other in lower.joints if other is not joint or has_others]
    view = bench.view(Piece(np.concatenate([upper.rows, lower.rows]), (*above, *below)))
    bench.charge(view.graph)
    counts = [len(upper.rows), len(lower.rows), len(above), len(below)]
    is_lower = np.repeat([False, True, False, True], counts)
    cut = Network(view.graph).recut(is_lower)
    if cut.separator.any() and not np.array_equal(view.variables[cut.separator], joint.variables):
        moved = view.joint(cut.separator)
        tree.height.setdefault(moved, tree.height[joint])
        sides = [view.select(np.flatnonzero(side), [moved]) for side in (~cut.second, cut.second)]
        tree.replace([upper, lower], sides)
        return
    own = {upper: view.graph.weight_within(~is_lower), lower: view.graph.weight_within(is_lower)}
    smaller, larger = sorted(map(bench.size, own))
    is_stub = any(len(piece.joints) == 1 and weight < RULES.smallest_side for piece, weight in own.items())
    is_connector = not cut.separator.any() and smaller <= RULES.slight * larger
    if is_stub or is_connector:
        tree.replace([upper, lower], [view.piece])
