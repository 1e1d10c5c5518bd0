"""Find blocks that share continuous variables: a first stage, and then the stages below it."""

from collections import deque

import numpy as np
from scipy import sparse

from treecrg.model.partition import UNASSIGNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import by_label, frequencies, incidence, owners
from treecrg.structure.colours import pattern_of
from treecrg.structure.detection.chains import cut_chain
from treecrg.structure.detection.rules import RULES
from treecrg.structure.detection.stars import (
    Split,
    narrowest_star,
    outstanding,
    prominence,
    widest_first_stage,
)


def find_stages(program: Program) -> tuple[Indices, Indices] | None:
    """Each row's block and each block's parent, if there are any. All integers are in the root, block 0."""
    pattern, is_linear = pattern_of(program.matrix), not program.integer.any()
    least = RULES.least_entries if is_linear else RULES.least_mixed_entries
    if pattern.nnz < least or program.integer.sum() > widest_first_stage(pattern):
        return None
    score = np.where(program.integer, np.inf, prominence(pattern))
    hubs = outstanding(score)
    split = Split.at(pattern, hubs if hubs.sum() <= widest_first_stage(pattern) else program.integer)
    chain = None if split.is_even or not is_linear else cut_chain(split)
    star = split if split.is_even and split.separator.any() else chain or narrowest_star(pattern, score)
    if not star or not star.is_even or (block := star.blocks()).max() < 2:
        return None
    if not is_linear and not _is_widely_seen(star, block):
        return None
    parents = [UNASSIGNED, *[0] * block.max()]
    if is_linear and not chain:
        _deepen(pattern, star.separator.copy(), block, parents)
    return block, np.array(parents)


def _is_widely_seen(star: Split, block: Indices) -> bool:
    """Integers that each serve a block or two, as setups do, are no first stage: cuts on them are weak."""
    outer, shape = star.pattern[block > 0][:, star.separator], (block.max() + 1, len(star.separator))
    seen = frequencies(incidence(block[block > 0][owners(outer)], outer.indices, shape))
    return bool(seen.sum() >= RULES.star_leaves * np.count_nonzero(seen) > 0)


def _deepen(pattern: sparse.csr_array, decided: Flags, block: Indices, parents: list[int]) -> None:
    """Split the leaves in turn, in place. A few failures in a row speak for the rest."""
    if np.bincount(block)[1:].max() <= RULES.leaf_rows:
        return
    waiting, failures = deque(list(enumerate(by_label(block, len(parents))))[1:]), 0
    while waiting and failures < RULES.tries:
        leaf, rows = waiting.popleft()
        if len(rows) <= RULES.leaf_rows:
            continue
        own = pattern[rows]
        columns, places = np.unique(own.indices, return_inverse=True)
        own = sparse.csr_array((own.data, places, own.indptr), (len(rows), len(columns)))
        own, columns = own[:, ~decided[columns]], columns[~decided[columns]]
        star = narrowest_star(own, prominence(own))
        if not star or (below := star.blocks()).max() < 2:
            failures += 1
            continue
        failures, decided[columns[star.separator]] = 0, True
        for child in by_label(below, below.max() + 1)[1:]:
            block[rows[child]] = len(parents)
            waiting.append((len(parents), rows[child]))
            parents.append(leaf)
