"""Families of sets as sparse matrices: row `i` marks the members of set `i`, in ascending order."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Indices


def incidence(sets: Indices, members: Indices, shape: tuple[int, int]) -> sparse.csr_array:
    """The family in which `members[k]` belongs to `sets[k]`; a pair may be repeated."""
    return sparse.csr_array((np.ones(len(sets), dtype=bool), (sets, members)), shape=shape)


def owners(family: sparse.csr_array) -> Indices:
    """The set of each stored entry."""
    return np.repeat(np.arange(family.shape[0]), sizes(family))


def sizes(family: sparse.csr_array) -> Indices:
    return np.diff(family.indptr)


def frequencies(family: sparse.csr_array) -> Indices:
    """How many sets each member is in."""
    return np.bincount(family.indices, minlength=family.shape[1])


def count_marked(family: sparse.csr_array, marked: Flags) -> Indices:
    """How many members of each set are marked."""
    return np.diff(np.concatenate([[0], np.cumsum(marked[family.indices])])[family.indptr])


def only_marked(family: sparse.csr_array, marked: Flags) -> sparse.csr_array:
    """The same sets without their unmarked members."""
    members = family.indices[marked[family.indices]]
    starts = np.concatenate([[0], np.cumsum(count_marked(family, marked))])
    return sparse.csr_array((np.ones(len(members), dtype=bool), members, starts), shape=family.shape)


def as_lists(family: sparse.csr_array) -> list[list[int]]:
    members = family.indices.tolist()
    return [members[start:end] for start, end in pairwise(family.indptr.tolist())]


def by_label(labels: Indices, count: int) -> list[Indices]:
    """For each label from 0 to `count - 1`, the places that have it."""
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels, minlength=count).cumsum()[:-1])


def locate(family: sparse.csr_array, sets: Indices, members: Indices) -> Indices:
    """The position of each member within its set, or -1 where it is absent."""
    width = np.int64(family.shape[1])
    stored = np.append(owners(family) * width + family.indices, -1)
    wanted = sets * width + members
    at = np.searchsorted(stored[:-1], wanted)
    return np.where(stored[at] == wanted, at - family.indptr[sets], -1)


def containing(family: sparse.csr_array, subsets: sparse.csr_array, budget: int) -> sparse.csr_array:
    """For each subset, the sets of `family` that contain it.

    An empty subset gets none, nor do the dearest ones if the search would pass `budget` comparisons.
    """
    holders, frequency = family.T.tocsr(), frequencies(family)
    filled = np.flatnonzero(sizes(subsets))
    by_rarity = frequency[subsets.indices] * family.shape[1] + subsets.indices
    rarest = np.minimum.reduceat(by_rarity, subsets.indptr[filled]) % max(family.shape[1], 1)
    work = frequency[rarest] * sizes(subsets)[filled]
    order = np.argsort(work, kind="stable")
    afforded = order[np.cumsum(work[order]) <= budget]
    candidates = holders[rarest[afforded]]
    subset, candidate = filled[afforded][owners(candidates)], candidates.indices
    asked = subsets[subset]
    pair = owners(asked)
    absent = locate(family, candidate[pair], asked.indices) < 0
    inside = np.bincount(pair[absent], minlength=len(subset)) == 0
    return incidence(subset[inside], candidate[inside], (subsets.shape[0], family.shape[0]))


def components(count: int, first: Indices, second: Indices) -> Indices:
    """Label the components of a graph 0, 1, ... in the order of their lowest vertices."""
    # Imported late: it loads scipy.linalg, which a tiny model does without.
    from scipy.sparse.csgraph import connected_components

    return connected_components(incidence(first, second, (count, count)), directed=False)[1].astype(int)


def breadth_first(count: int, first: Indices, second: Indices, start: int) -> tuple[Indices, Indices]:
    """The vertices that `start` reaches, nearest first, and each one's predecessor: negative if none."""
    # Not scipy's, whose import takes longer than this loop does on any but the largest trees of blocks.
    edges = incidence(np.append(first, second), np.append(second, first + count), (count, 2 * count))
    starts, neighbours = edges.indptr.tolist(), (edges.indices % count).tolist()
    order, predecessors = [start := int(start)], [-1] * count
    for vertex in order:
        for other in neighbours[starts[vertex] : starts[vertex + 1]]:
            if predecessors[other] < 0 and other != start:
                predecessors[other] = vertex
                order.append(other)
    return np.array(order), np.array(predecessors)


def linked(family: sparse.csr_array) -> Indices:
    """Label the sets so that those joined by a chain of common members have one label."""
    owner = owners(family)
    any_owner = np.zeros(family.shape[1], dtype=int)
    any_owner[family.indices] = owner
    return components(family.shape[0], owner, any_owner[family.indices])


def starts_of(lengths: Indices) -> Indices:
    """Where each of some runs begins if they are laid end to end, and then their total length."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(int)


def spans(begins: Indices, ends: Indices) -> Indices:
    """The ranges from each beginning to its end, one after another."""
    lengths = ends - begins
    return np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
