"""The finish's best attempt in a checkpoint: its multipliers, its lists, and the pass that was under way.

Each list is valid by itself, with its threshold and its guides, so a save may come at any moment of a pass.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import count, takewhile

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.enumeration.attempt import Attempt, Pass, Trend
from treecrg.core.crg.enumeration.lists import Listed, Lists
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.resume import rows_from, rows_state
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.pricing.protocol import Guide


def state_of(
    space: Workspace,
    attempt: Attempt,
    rows: Sequence[tuple[int, Hashable]],
    multipliers: Floats,
    schedule: Mapping[str, attrs.AttrsInstance],
) -> State:
    """The parts of the `schedule` have only numbers. An attempt that has ended leaves nothing."""
    if attempt.ended:
        return {}
    enumeration, (phases, work) = attempt.enumeration, zip(*dict(space.work).items(), strict=True)
    aims, listed = attempt.aims, dict(enumeration.lists.listed)
    state = rows_state(space, rows, multipliers) | {
        **{name: np.array(attrs.astuple(part)) for name, part in schedule.items()},
        "phases": np.array(phases),
        "work": np.array(work),
        "best": enumeration.lists.best,
        "aims": aims,
        "passes": np.array([attrs.astuple(one) for one in attempt.passes]),
        # Read after the lists, as it is set before they are pruned.
        "pruned_at": np.array(enumeration.pruned_at),
    }
    for block, one in listed.items():
        state[f"{block}/reach"] = np.array([one.threshold, one.work, one.asked])
        if one.columns is not None and _tells_its_costs(space, block):
            state[f"{block}/columns"] = one.columns
            for place, guide in enumerate(one.guides):
                state |= {f"{block}/{place}/{name}": array for name, array in guide._asdict().items()}
    return state


def attempt_from(state: State, space: Workspace, backend: Backend, trend: Trend) -> Attempt:
    """Also puts the work that had been done back in the workspace."""
    space.work |= dict(zip(state["phases"].tolist(), state["work"].tolist(), strict=True))
    coupling = Coupling(space.tree, [pricer.keys for pricer in space.pricers], space.coupling.encoding)
    coupling.add(rows_from(state))
    multipliers, pruned_at = state["multipliers"], float(state["pruned_at"])
    lists = Lists(space, coupling.objectives(multipliers), state["best"], coupling.constant(multipliers))
    # Lists that were pruned for a better solution than the file's, or for a wider gap, cannot close this one.
    usable = pruned_at >= space.cutoff
    blocks = [block for block in space.blocks if f"{block}/reach" in state]
    lists.take_up({b: _listed(state, b, usable and _tells_its_costs(space, b)) for b in blocks})
    passes = [Pass(*row) for row in state["passes"].tolist()]
    enumeration = Proof(space, backend, lists, pruned_at if usable else math.inf)
    return Attempt.resumed(space, enumeration, trend, passes, state["aims"])


def _tells_its_costs(space: Workspace, block: int) -> bool:
    """Whether a column records all of the block. Any other list is made again, up to its old threshold."""
    whole = len(space.pricers[block].keys) == space.tree.nodes[block].program.num_columns
    return whole and block not in space.refiner


def _listed(state: State, block: int, with_columns: bool) -> Listed:
    places = takewhile(lambda place: f"{block}/{place}/discounts" in state, count())
    guides = [Guide(*(state[f"{block}/{place}/{name}"] for name in Guide._fields)) for place in places]
    threshold, work, *asked = state[f"{block}/reach"].tolist()
    columns = state.get(f"{block}/columns") if with_columns else None
    return Listed(threshold, asked[0] if asked else threshold, work, columns, guides)
