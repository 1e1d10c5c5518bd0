"""Halves a graph across few edges, by a multilevel spectral method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import owners

_COARSEST = 64
"""So many vertices are few enough for a dense eigensolver."""
_DIRECTIONS = 4
_SMOOTHINGS = 6
_REFINEMENTS = 8


def bisect(adjacency: sparse.csr_array, weight: Indices, imbalance: float, seed: int) -> Flags:
    """The vertices of one half. Either may be too heavy by the fraction `imbalance`."""
    graph, rng = adjacency.astype(np.float32), np.random.default_rng(seed)
    if not graph.nnz:
        return np.cumsum(weight) > weight.sum() / 2
    heaviest = (1 + imbalance) * weight.sum() / 2
    directions = _slow_modes(graph, rng)
    if seed:
        directions = directions @ rng.standard_normal((directions.shape[1],) * 2)
    _, half = min((_sweep(graph, weight, heaviest, mode) for mode in directions.T), key=lambda cut: cut[0])
    return _refined(graph, weight, heaviest, half)


def _slow_modes(graph: sparse.csr_array, rng: np.random.Generator) -> Floats:
    """Columns that vary little along the edges: about the first eigenvectors of the normalised Laplacian."""
    degree = np.maximum(_degrees(graph), 1e-3)[:, None]
    if len(degree) <= _COARSEST:
        root = np.sqrt(degree, dtype=np.float64)
        _, vectors = np.linalg.eigh(graph.toarray() / root / root.T)
        return (vectors[:, ::-1][:, 1 : 1 + _DIRECTIONS] / root).astype(np.float32)
    noise: NDArray[Any] = rng.standard_normal((len(degree), _DIRECTIONS), dtype=np.float32)
    probes = _smoothed(graph, degree, noise)
    cluster = _clusters(graph, degree[:, 0], probes)
    count = cluster.max() + 1
    if count <= _DIRECTIONS:
        return probes
    coarse = sparse.coo_array((graph.data, (cluster[owners(graph)], cluster[graph.indices])), (count, count))
    return _smoothed(graph, degree, _slow_modes(coarse.tocsr(), rng)[cluster])


def _smoothed(graph: sparse.csr_array, degree: Floats, vectors: Floats) -> Floats:
    for _ in range(_SMOOTHINGS):
        vectors = 0.3 * vectors + 0.7 * (graph @ vectors) / degree
    return vectors


def _clusters(graph: sparse.csr_array, degree: Floats, probes: Floats) -> Indices:
    """Each vertex joins the neighbour to which it is bound most closely, so their number at least halves."""
    from scipy.sparse.csgraph import connected_components

    tails, heads, count = owners(graph), graph.indices, graph.shape[0]
    distance = sum((probe[tails] - probe[heads]) ** 2 for probe in np.ascontiguousarray(probes.T))
    bond = np.where(tails == heads, 0, graph.data / degree[heads] / (np.sqrt(distance) + 1e-6))
    strongest = np.zeros(count, dtype=bond.dtype)
    np.maximum.at(strongest, tails, bond)
    partner, chosen = np.arange(count), bond == strongest[tails]
    partner[tails[chosen]] = heads[chosen]
    alone = np.flatnonzero(strongest == 0)
    partner[alone] = alone[np.arange(len(alone)) // 2 * 2]
    pointers = sparse.csr_array((np.ones(count), partner, np.arange(count + 1)), (count, count))
    return connected_components(pointers, directed=False)[1]


def _sweep(graph: sparse.csr_array, weight: Indices, heaviest: float, mode: Floats) -> tuple[float, Flags]:
    """Of the balanced cuts between the low and the high values of the mode, the narrowest, with its width."""
    order = np.argsort(mode, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    tails = rank[owners(graph)]
    widths = np.cumsum(np.bincount(tails, np.sign(rank[graph.indices] - tails), len(order)))
    low = np.cumsum(weight[order])
    heavier = np.maximum(low, low[-1] - low)
    last = np.argmin(np.where(heavier <= max(heaviest, heavier.min()), widths, np.inf))
    return widths[last], rank > last


def _refined(graph: sparse.csr_array, weight: Indices, heaviest: float, half: Flags) -> Flags:
    """Vertices move to where most of their neighbours are. One side gives at a time, so each move gains."""
    degree, idle = _degrees(graph), 0
    for _ in range(_REFINEMENTS):
        gain = 2 * (graph @ half.astype(np.float32)) - degree
        movers = np.flatnonzero(~half & (gain > 0))
        movers = movers[np.argsort(-gain[movers], kind="stable")]
        half[movers[np.cumsum(weight[movers]) <= heaviest - weight[half].sum()]] = True
        half, idle = ~half, 0 if len(movers) else idle + 1
        if idle == 2:
            break
    return half


def _degrees(graph: sparse.csr_array) -> Floats:
    return graph @ np.ones(graph.shape[0], dtype=np.float32)
