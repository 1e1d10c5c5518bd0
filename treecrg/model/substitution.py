"""An affine change of variables, which is also the way back from the program that it gives."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats
from treecrg.numerics.tolerances import ROUNDING


@attrs.frozen(eq=False)
class Substitution:
    """The old variables are `matrix @ y + shift`, where `y` are the new ones."""

    matrix: sparse.csr_array
    shift: Floats

    @classmethod
    def identity(cls, count: int) -> Self:
        return cls(sparse.eye_array(count, format="csr"), np.zeros(count))

    def __call__(self, values: Floats) -> Floats:
        return self.matrix @ values + self.shift

    def then(self, later: "Substitution") -> "Substitution":
        """This change, followed by a change of its new variables."""
        return Substitution((self.matrix @ later.matrix).sorted_indices(), self(later.shift))

    def applied(self, program: Program, lower: Floats, upper: Floats, integer: Flags) -> Program:
        """The program in the new variables, which have this domain. It lacks the cost of `shift`."""
        matrix, moved = program.matrix @ self.matrix, program.matrix @ self.shift
        matrix.eliminate_zeros()
        sizes = abs(program.matrix) @ np.abs(self.shift)
        return Program(
            cost=cancelled(program.cost @ self.matrix, np.abs(program.cost) @ abs(self.matrix)),
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=matrix.sorted_indices(),
            row_lower=cancelled(program.row_lower - moved, sizes),
            row_upper=cancelled(program.row_upper - moved, sizes),
        )


def cancelled(sums: Floats, sizes: Floats) -> Floats:
    """Zero where a sum is only the rounding error of terms of that total size."""
    return np.where(np.abs(sums) <= ROUNDING * sizes, 0.0, sums)
