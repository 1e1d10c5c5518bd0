"""The pieces into which detection cuts a model. Two pieces are neighbours if they list the same joint."""

from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Indices
from treecrg.structure.detection.hypergraph import Hypergraph, compacted
from treecrg.structure.detection.rules import RULES


@attrs.frozen(eq=False)
class Joint:
    """A boundary. In each piece that has it, it acts as a row, so that no later cut divides it."""

    variables: Indices


@attrs.frozen(eq=False)
class Piece:
    """Rows of the model's hypergraph. A `bundled` piece is small parts grouped on purpose: it stays whole."""

    rows: Indices
    joints: tuple[Joint, ...] = ()
    bundled: bool = False


@attrs.frozen(eq=False, slots=False)
class View:
    """A piece as a hypergraph of its own, with its rows first and then its joints."""

    piece: Piece
    graph: Hypergraph
    variables: Indices

    def select(self, chosen: Indices, added: Iterable[Joint], bundled: bool = False) -> Piece:
        """The piece made of some of the hypergraph's rows, and further joints."""
        count = len(self.piece.rows)
        joints = [self.piece.joints[row - count] for row in chosen[chosen >= count]]
        return Piece(
            self.piece.rows[chosen[chosen < count]], tuple(dict.fromkeys([*joints, *added])), bundled
        )

    def joint(self, boundary: Indices | Flags) -> Joint:
        """The joint on these variables: the piece's own if it has one."""
        variables = self.variables[boundary]
        return self._joints.get(tuple(variables.tolist()), Joint(variables))

    @cached_property
    def _joints(self) -> dict[tuple[int, ...], Joint]:
        return {tuple(joint.variables.tolist()): joint for joint in self.piece.joints}


@attrs.define
class Workbench:
    """Gives views of a model's pieces, and counts the work so that the search stays near-linear."""

    whole: Hypergraph
    spent: int = 0

    @property
    def exhausted(self) -> bool:
        """Whether the work is twice that of halving the model down to pieces of a few hundred entries.

        Any model is granted a look for each variable of the widest boundary.
        """
        entries = self.whole.rows.nnz
        return self.spent >= 2 * (RULES.widest * RULES.overhead + entries * (entries // 512).bit_length())

    def size(self, piece: Piece) -> int:
        """The piece's matrix entries, with each private variable counted once."""
        starts, rows = self.whole.rows.indptr, piece.rows
        return int((starts[rows + 1] - starts[rows] + self.whole.private[rows]).sum())

    def charge(self, graph: Hypergraph) -> None:
        self.spent += graph.rows.nnz + RULES.overhead

    def view(self, piece: Piece) -> View:
        own, joints = self.whole.rows[piece.rows], [joint.variables for joint in piece.joints]
        members = np.concatenate([own.indices, *joints])
        starts = np.append(own.indptr, own.nnz + np.cumsum([len(joint) for joint in joints], dtype=int))
        shape = (len(starts) - 1, self.whole.num_variables)
        rows, variables = compacted(sparse.csr_array((np.ones(len(members), bool), members, starts), shape))
        private = np.append(self.whole.private[piece.rows], np.zeros(len(joints), dtype=int))
        return View(piece, Hypergraph(rows, private), variables)
