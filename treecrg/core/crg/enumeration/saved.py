"""The best attempt in a checkpoint: its multipliers, its lists, and the pass that was under way.

Each list is valid by itself, with its threshold and its guides, so a save may come at any moment of a pass.
"""

import math
from collections.abc import Sequence
from itertools import count, takewhile

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.enumeration.attempt import Attempt, Pass, Trend
from treecrg.core.crg.enumeration.branching import Branching
from treecrg.core.crg.enumeration.lists import Listed, Lists
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.functions import Row
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.resume import rows_from, rows_state
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.pricing.protocol import Guide


@attrs.define
class Ledger:
    """In work: what the probes took, and the rounds' total at the last probe and at the last that paid.

    Attributes:
        allowed: The forecast up to which the kept attempt is going on; 0 while it waits.
        slack: Where the next probe starts.
    """

    probing: float = 0.0
    probed_at: float = 0.0
    paid_at: float = 0.0
    allowed: float = 0.0
    slack: float = attrs.Factory(lambda: TUNED.first_slack)


def state_of(
    space: Workspace, search: Branching, rows: Sequence[Row], multipliers: Floats, ledger: Ledger
) -> State:
    """A search that has left its root leaves nothing."""
    if (attempt := search.root) is None:
        return {}
    proof, (phases, work) = attempt.proof, zip(*dict(space.work).items(), strict=True)
    aims, listed = attempt.aims, dict(proof.lists.listed)
    state = rows_state(space, rows, multipliers) | {
        "trend": np.array(attrs.astuple(attempt.trend)),
        "ledger": np.array(attrs.astuple(ledger)),
        "phases": np.array(phases),
        "work": np.array(work),
        "best": proof.lists.best,
        "aims": aims,
        "passes": np.array(attempt.passes[:]),
        # Read after the lists, as it is set before they are pruned.
        "pruned_at": np.array(proof.pruned_at),
    }
    for block, one in listed.items():
        state[f"{block}/reach"] = np.array([one.threshold, one.work, one.asked])
        if one.columns is not None and _tells_its_costs(space, block):
            state[f"{block}/columns"] = one.columns
            for place, guide in enumerate(one.guides):
                state |= {f"{block}/{place}/{name}": array for name, array in guide._asdict().items()}
    return state


def restored(state: State, space: Workspace, backend: Backend) -> tuple[Attempt, Ledger]:
    """Also puts the work that had been done back in the workspace. A file may have numbers to spare."""
    space.work |= dict(zip(state["phases"].tolist(), state["work"].tolist(), strict=True))
    trend = Trend(*state["trend"][: len(attrs.fields(Trend))].tolist())
    ledger = Ledger(*state["ledger"][: len(attrs.fields(Ledger))].tolist())
    ledger.probed_at = max(ledger.probed_at, TUNED.least_work)  # A file may have 0, from its first probe.
    coupling = Coupling(space.tree, [pricer.keys for pricer in space.pricers], space.coupling.encoding)
    coupling.add(rows_from(state))
    multipliers, pruned_at = state["multipliers"], float(state["pruned_at"])
    lists = Lists(space, coupling.objectives(multipliers), state["best"], coupling.constant(multipliers))
    # Lists that were pruned for a better solution than the file's, or for a wider gap, cannot close this one.
    usable = pruned_at >= space.cutoff
    blocks = [block for block in space.blocks if f"{block}/reach" in state]
    lists.take_up({b: _listed(state, b, usable and _tells_its_costs(space, b)) for b in blocks})
    proof = Proof(space, backend, lists, pruned_at if usable else math.inf)
    passes = [Pass(*row) for row in state["passes"].tolist()]
    return Attempt.resumed(space, proof, trend, passes, state["aims"]), ledger


def _tells_its_costs(space: Workspace, block: int) -> bool:
    """Whether a column records all of the block. Any other list is made again, up to its old threshold."""
    whole = len(space.pricers[block].keys) == space.tree.nodes[block].program.num_columns
    return whole and block not in space.refiner.rising


def _listed(state: State, block: int, with_columns: bool) -> Listed:
    places = takewhile(lambda place: f"{block}/{place}/discounts" in state, count())
    guides = [Guide(*(state[f"{block}/{place}/{name}"] for name in Guide._fields)) for place in places]
    threshold, work, *asked = state[f"{block}/reach"].tolist()
    columns = state.get(f"{block}/columns") if with_columns else None
    return Listed(threshold, asked[0] if asked else threshold, work, columns, guides)
