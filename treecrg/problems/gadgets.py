"""Small problems on which the encodings differ (section 5 of the paper).

Each has two blocks that share the binaries `tau`, `z1`, `z2` and so on, in that order. Either all are 0, or
`tau` is 1 and each block earns 1. One block then needs `z` in some set and the other needs it outside, so the
optimum is 0, while linear consistency lets both earn.

Each condition on `z` holds a variable of its block's own. A row on shared variables alone would be copied to
the other block, and leave no gap to close.
"""

from collections.abc import Sequence

from treecrg.errors import InputError
from treecrg.model.expressions.algebra import Operand, Row, Variable
from treecrg.model.expressions.variables import binary, integer, total
from treecrg.model.problem import Block, Problem
from treecrg.problems.arguments import MOST_PARTS, require_flag, require_whole


def covering_gadget(groups: int, width: int | None = None, *, complement: bool = False) -> Problem:
    """Whether every group of `z` holds a 1 (section 5.2).

    One Reflected row for each group closes the gap; Monomial rows must be exponentially many.

    Args:
        width: The variables in each group. The default is the paper's, `4 * groups ** 2`.
        complement: Ask for a 0 in every group instead, which makes the two families change places.
    """
    require_whole("groups", groups, 1)
    width = 4 * groups**2 if width is None else width
    require_whole(f"width, with {groups} groups,", width, 1, MOST_PARTS // groups)
    require_flag("complement", complement)
    tau, z = _boundary(groups * width)
    literals: list[Operand] = [tau - entry if complement else entry for entry in z]
    empty = [binary(f"empty{group + 1}") for group in range(groups)]
    covered, uncovered = [], [total(empty) == tau]
    for group in range(groups):
        members = literals[group * width : (group + 1) * width]
        covered.append(total(members) == tau + integer(f"surplus{group + 1}", 0, width - 1))
        uncovered += [member + empty[group] <= tau for member in members]
    name = f"covering-{groups}x{width}{'-complement' if complement else ''}"
    return _gadget(name, tau, z, {"covered": covered, "uncovered": uncovered})


def opposing_faces_gadget(size: int) -> Problem:
    """Whether `z` has ones in its first third and zeros in its second, or the reverse (section 5.3).

    Two Generalized rows close the gap; Vertex rows must be at least `2 ** (size / 3)`.
    """
    require_whole("size", size, 3)
    if size % 3:
        raise InputError(f"size must be a multiple of 3, not {size}")
    tau, z = _boundary(size)
    third = size // 3
    # The flips that lead to the first face. The second is as far away as can be.
    flips, farthest = third * tau - total(z[:third]) + total(z[third : 2 * third]), 2 * third
    second, distance = binary("second"), integer("distance", 0, farthest - 1)
    sides = {"faces": [flips == farthest * second], "between": [flips == distance, distance >= tau]}
    return _gadget(f"opposing-faces-{size}", tau, z, sides)


def parity_gadget(size: int) -> Problem:
    """Whether `z` has an even number of ones (section 5.4).

    One row of the parity function closes the gap; those of any built-in encoding must be exponentially many.
    """
    require_whole("size", size, 1)
    tau, z = _boundary(size)
    sides = {
        name: [total(z) == 2 * integer(f"pairs_{name}", 0, size // 2) + remainder * tau]
        for remainder, name in enumerate(["even", "odd"])
    }
    return _gadget(f"parity-{size}", tau, z, sides)


def _boundary(size: int) -> tuple[Variable, list[Variable]]:
    return binary("tau"), [binary(f"z{position}") for position in range(1, size + 1)]


def _gadget(name: str, tau: Variable, z: Sequence[Variable], sides: dict[str, list[Row]]) -> Problem:
    origin = [tau >= entry for entry in z]
    return Problem([Block(side, [*origin, *rows], -tau) for side, rows in sides.items()], name=name)
