"""What still holds of a checkpoint that was written before models were presolved and verdicts checked."""

import math

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.model.spans import wide_entries
from treecrg.numerics.tolerances import CANCELLATION
from treecrg.presolve.presolved import Level
from treecrg.presolve.scaling import Scaling
from treecrg.run.checkpoints.archive import Contents


def migrated(contents: Contents, program: Program) -> tuple[Contents, str]:
    """The contents that can be believed, and a note on any that cannot."""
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
