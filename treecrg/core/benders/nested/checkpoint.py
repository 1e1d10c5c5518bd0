"""What a checkpoint keeps of nested Benders: each level's cuts, and the trust region."""

from collections.abc import Sequence

import numpy as np

from treecrg.core.benders.nested.cuts import Cuts
from treecrg.core.benders.nested.root import Point, TrustRegion
from treecrg.model.digest import arrays_digest
from treecrg.model.staging import Staging
from treecrg.runtime.checkpoint_state import State, Vault
from treecrg.subproblems.nodes.levels import Level

METHOD = "nested"


def keep_in(
    vault: Vault,
    staging: Staging,
    levels: Sequence[Level],
    cuts: Sequence[Cuts],
    region: TrustRegion,
    with_cuts: bool,
) -> None:
    """Take up an earlier state that is in the same terms, and leave a way to the present one."""
    digest, earlier = _digest(staging, levels), vault.earlier.get(METHOD)
    if earlier and np.array_equal(earlier["digest"], digest):
        for depth, own in enumerate(cuts if with_cuts else ()):
            future, group, constant, slopes = (earlier[f"{depth}/{name}"] for name in _ARRAYS)
            own.extend(future, group, constant, slopes, 0)
        if len(values := earlier["centre"]):
            cost = float(staging.program.cost[: len(values)] @ values / levels[0].unit[0])
            region.centre, region.radius = (
                Point(values, values[levels[0].state], cost),
                float(earlier["radius"][0]),
            )

    def state() -> State:
        centre = region.centre
        arrays = {
            "digest": digest,
            "centre": centre.values if centre else np.zeros(0),
            "radius": np.array([region.radius]),
        }
        for depth, pool in enumerate([own.pool for own in cuts]):
            parts = pool.futures(), pool.group, pool.constant, pool.slopes
            arrays |= {f"{depth}/{name}": part for name, part in zip(_ARRAYS, parts, strict=True)}
        return arrays

    vault.deposit(METHOD, state)


_ARRAYS = ("futures", "groups", "constants", "slopes")


def _digest(staging: Staging, levels: Sequence[Level]) -> np.ndarray:
    """Of what a cut's numbers mean. The vectors' checksums stand for the presolve."""
    program, matrix = staging.program, staging.matrix
    vectors = program.cost, program.lower, program.upper, program.row_lower, program.row_upper
    sums = [np.add.reduce(vector.view(np.uint32), dtype=np.uint64) % 2**52 for vector in vectors]
    entries = matrix.entries
    arrays = [np.array(sums), matrix.pattern, matrix.reads, entries.indptr, entries.indices, entries.data]
    arrays += [] if staging.rows is None else [staging.rows]
    for level in levels:
        arrays += [level.nodes, level.unit, level.future, level.cell_children, level.state]
    return np.frombuffer(bytes.fromhex(arrays_digest(arrays)), np.uint8)
