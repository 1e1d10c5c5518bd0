"""A general block split in two: the binaries that steer it, and the recourse problem that they leave."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import mask_of, pack
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.shapes import as_upper_bounds
from treecrg.subproblems.recourse.single import RecourseProblem


@attrs.frozen(eq=False, kw_only=True)
class Skeleton:
    """Positions count within `keys`.

    Attributes:
        keys: The shared variables and their companions, as local variables.
        inner: The other local variables, which are the recourse problem's.
        recourse: Its links have one column for each class: the number of that class's keys at 1.
        classes: For each key, its class, or -1. Keys of a class enter its rows alike.
        rows: With `limits`, the rows over keys alone, as `rows @ x <= limits`.
        groups: Small sets of keys that short rows or a class tie together.
    """

    keys: Indices
    inner: Indices
    recourse: RecourseProblem
    classes: Indices
    rows: sparse.csr_array
    limits: Floats
    groups: list[Indices]


@attrs.frozen(eq=False, kw_only=True)
class Options:
    """The feasible assignments of each group; those of group `g` begin at `starts[g]`.

    `rows @ x <= limits` are the rows that span groups, and `masks[g]` covers group `g`.
    """

    starts: Indices
    flags: Flags
    bits: Words
    masks: Words
    rows: Floats
    limits: Floats


def split(block: Program, shared: Indices) -> Skeleton:
    outer = _steering(block, shared)
    keys = np.flatnonzero(outer)
    recourse, inner, linked = RecourseProblem.of(block, outer)
    links = recourse.links.tocsc()
    known: dict[bytes, int] = {}
    classes = np.full(len(keys), -1)
    classes[np.searchsorted(keys, linked)] = labels = [
        known.setdefault(links.indices[first:last].tobytes() + links.data[first:last].tobytes(), len(known))
        for first, last in zip(links.indptr[:-1], links.indptr[1:], strict=True)
    ]
    first, sizes = np.unique(np.array(labels, dtype=int), return_index=True, return_counts=True)[1:]
    rows, limits = as_upper_bounds(block.restricted(np.flatnonzero(abs(block.matrix) @ ~outer == 0), keys))
    return Skeleton(
        keys=keys,
        inner=inner,
        recourse=attrs.evolve(recourse, links=recourse.links[:, first], largest=sizes.astype(float)),
        classes=classes,
        rows=rows,
        limits=limits,
        groups=_groups(rows, classes),
    )


def list_options(skeleton: Skeleton, block: Program) -> Options:
    count, rows = len(skeleton.keys), skeleton.rows.toarray()
    lower, upper = block.lower[skeleton.keys], block.upper[skeleton.keys]
    spanning, parts = np.ones(len(rows), dtype=bool), []
    for group in skeleton.groups:
        own = np.count_nonzero(rows[:, group], axis=1) == np.count_nonzero(rows, axis=1)
        spanning &= ~own
        points = (np.arange(2 ** len(group))[:, None] >> np.arange(len(group))) & 1
        allowed = ((points >= lower[group]) & (points <= upper[group])).all(axis=1)
        allowed &= (points @ rows[own][:, group].T <= skeleton.limits[own]).all(axis=1)
        parts.append(np.zeros((allowed.sum(), count), dtype=bool))
        parts[-1][:, group] = points[allowed]
    flags = np.concatenate(parts)
    return Options(
        starts=np.cumsum([0, *map(len, parts)]),
        flags=flags,
        bits=pack(flags),
        masks=np.array([mask_of(group, count) for group in skeleton.groups]),
        rows=rows[spanning],
        limits=skeleton.limits[spanning],
    )


def bits_of_choice(skeleton: Skeleton, block: Program) -> float:
    """The binary logarithm of the number of ways to choose an option in every group."""
    return float(np.log2(np.diff(list_options(skeleton, block).starts).clip(min=1)).sum())


def _steering(block: Program, shared: Indices) -> Flags:
    """The shared variables, and the few binaries that short rows tie to each.

    Such companions are the block's own state, like a leaf's open facilities. With them fixed too, the
    recourse is far easier, and depends on fewer variables.
    """
    outer = block.binary.copy()
    if outer.sum() <= TUNED.few_binaries and (outer == block.integer).all():
        return outer  # The recourse is then an LP, whose cuts say far more than a MIP's values.
    short = abs(block.matrix[np.flatnonzero(np.diff(block.matrix.indptr) <= TUNED.short_row)])
    outer[shared] = False
    candidates = np.flatnonzero(outer)
    neighbours = sparse.csr_array(short[:, shared].T @ short[:, candidates])
    few = np.flatnonzero(np.diff(neighbours.indptr) <= TUNED.companions)
    chosen = np.concatenate([shared, candidates[neighbours[few].indices]])
    return np.isin(np.arange(block.num_columns), chosen)


def _groups(rows: sparse.csr_array, classes: Indices) -> list[Indices]:
    ties = [tie for tie in np.split(rows.indices, rows.indptr[1:-1]) if len(tie) <= TUNED.short_row]
    ties += [np.flatnonzero(classes == label) for label in range(classes.max(initial=-1) + 1)]
    labels = np.arange(len(classes))
    for tie in sorted(ties, key=len):
        members = np.isin(labels, labels[tie])
        if 0 < members.sum() <= TUNED.largest_group:
            labels[members] = labels[tie].min()
    return [np.flatnonzero(labels == label) for label in np.unique(labels)] or [np.zeros(0, dtype=int)]
