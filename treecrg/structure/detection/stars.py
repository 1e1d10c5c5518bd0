"""A few columns that join many blocks, as a first stage joins its scenarios."""

from bisect import bisect_left
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import frequencies, incidence, linked, only_marked, owners, sizes
from treecrg.structure.colours import hashed, refined, totals
from treecrg.structure.detection.rules import RULES


@attrs.frozen(eq=False, slots=False)
class Split:
    """The connected part of each row of a pattern, once the separator's columns are gone."""

    pattern: sparse.csr_array
    separator: Flags
    part: Indices

    @classmethod
    def at(cls, pattern: sparse.csr_array, separator: Flags) -> "Split":
        """As `linked`, in half the time on millions of entries, as no matrix is filtered or sorted."""
        from scipy.sparse.csgraph import connected_components

        height, starts = pattern.shape[0], pattern.indptr
        row = np.repeat(np.arange(height, dtype=starts.dtype), sizes(pattern))
        any_row = np.zeros(len(separator), starts.dtype)
        any_row[pattern.indices] = row
        other = np.where(separator[pattern.indices], row, any_row[pattern.indices])
        graph = sparse.csr_array((np.ones(len(other)), other, starts), (height, height))
        return cls(pattern, separator, connected_components(graph, directed=False)[1].astype(int))

    @cached_property
    def weight(self) -> Indices:
        """The entries of each part."""
        return np.bincount(self.part, sizes(self.pattern))

    @property
    def is_even(self) -> bool:
        return bool(2 * self.weight.max() <= self.pattern.nnz)

    def blocks(self) -> Indices:
        """The block of each row: 0 for the first stage, and then one for each scenario.

        A scenario may be several parts, and the first stage's own columns make parts too. Parts with one
        pattern are of one kind, and each scenario gets its share of each kind.
        """
        weight, marks = self.weight, hashed(np.arange(len(self.separator))) * self.separator
        has_own = np.bincount(self.part, self.pattern @ (~self.separator).astype(np.uint32)) > 0
        looks = totals(self.part, hashed(self.pattern @ (marks + np.uint32(1))), len(weight))
        _, example, kind, copies = np.unique(
            looks, return_index=True, return_inverse=True, return_counts=True
        )
        typical, is_unique = _median(weight, weight * has_own), copies[kind] == 1
        is_large = has_own & (weight >= RULES.slight * typical)
        is_first = ~has_own
        if np.count_nonzero(is_large & is_unique) == 1 < np.count_nonzero(is_large):
            is_first |= is_large & is_unique
        if weight[slight := has_own & ~is_large & is_unique].sum() <= 2 * weight.max():
            is_first |= slight
        count = int(np.count_nonzero(is_scenario := is_large & ~is_first))
        if count and copies[kind[is_scenario]].min() > 1:
            # Kinds that see one column are variants of a scenario, and others are its parts.
            rows = np.flatnonzero((is_scenario & (example[kind] == np.arange(len(kind))))[self.part])
            seen, shape = self.pattern[rows], (len(self.separator), len(copies))
            count = (incidence(seen.indices, kind[self.part[rows]][owners(seen)], shape) @ copies).max()
        dealt = np.lexsort((kind, ~is_large))
        dealt, block = dealt[~is_first[dealt]], np.zeros(len(weight), dtype=int)
        block[dealt] = 1 + np.arange(len(dealt)) % max(count, 1)
        return block[self.part]


def prominence(pattern: sparse.csr_array) -> Floats:
    """Each column's entries, over the number of columns like it: a scenario's has its like in every other."""
    rows, columns = np.zeros(pattern.shape[0], np.uint32), np.ones(pattern.shape[1], np.uint32)
    for _ in range(RULES.rounds):
        rows, columns = refined(pattern, rows, columns)
    kinds, copies = np.unique(columns, return_counts=True)
    return frequencies(pattern) / copies[np.searchsorted(kinds, columns)]


def outstanding(score: Floats) -> Flags:
    """The columns above the widest gap in prominence, if that is wide, and those that must be there."""
    levels = np.append(1.0, np.unique(score[(score > 1) & np.isfinite(score)]))
    gaps = levels[1:] / levels[:-1]
    is_wide = gaps.max(initial=0) >= RULES.gap
    return score >= (levels[1 + gaps.argmax()] if is_wide else np.inf)


def widest_first_stage(pattern: sparse.csr_array) -> int:
    return min(RULES.widest_stage, int(RULES.stage_share * pattern.shape[1]))


def narrowest_star(pattern: sparse.csr_array, score: Floats) -> Split | None:
    """The fewest of the most prominent columns that leave no part with over half of the matrix."""
    most = widest_first_stage(pattern)
    finest = Split.at(pattern, score > np.partition(score, -most - 1)[-most - 1])
    if not finest.is_even:
        return None
    # The search goes on in the far smaller graph of these parts and columns.
    columns, outer, weight = np.flatnonzero(finest.separator), pattern[:, finest.separator], finest.weight
    touches = incidence(finest.part[owners(outer)], outer.indices, (len(weight), len(columns)))
    score = score[columns]

    def parts(kept: Flags) -> tuple[Indices, Indices]:
        part = linked(only_marked(touches, ~kept))
        return part, np.bincount(part, weight)

    def is_even(level: float) -> bool:
        return bool(2 * parts(score >= level)[1].max() <= pattern.nnz)

    levels = np.unique(np.append(score, np.inf))[::-1]
    kept = score >= levels[bisect_left(levels, True, key=is_even)]
    part, joined = parts(kept)
    # A column that touches only one large part is that part's own, however prominent.
    is_large = (joined >= RULES.slight * _median(joined, joined))[part]
    large = touches[np.flatnonzero(is_large)]
    reach = frequencies(incidence(part[is_large][owners(large)], large.indices, touches.shape))
    if 2 * parts(fewer := kept & ((reach != 1) | np.isinf(score)))[1].max() <= pattern.nnz:
        kept = fewer
    separator = np.zeros(pattern.shape[1], dtype=bool)
    separator[columns[kept]] = True
    return Split(pattern, separator, parts(kept)[0][finest.part]) if kept.any() else None


def _median(values: Indices, weights: Indices) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
