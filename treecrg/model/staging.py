"""A program together with the tree of its stages."""

from collections.abc import Sequence

import attrs
import numpy as np

from treecrg.model.outline import Outline
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.model.substitution import Substitution
from treecrg.numerics.arrays import Indices


@attrs.frozen(eq=False)
class Staging:
    """A program in the order of its nodes. `rows` are the model's that its own stand for."""

    program: Program
    matrix: StagedMatrix
    recovery: Substitution | None = None
    rows: Indices | None = None
    names: Sequence[str] = ()
    notes: tuple[str, ...] = ()

    @property
    def outline(self) -> Outline:
        matrix = self.matrix
        return Outline(
            names=self.names,
            parents=matrix.parents,
            variables=matrix.incoming + np.diff(matrix.first_columns),
            rows=np.diff(matrix.first_rows),
            boundaries=matrix.incoming,
            notes=self.notes,
        )
