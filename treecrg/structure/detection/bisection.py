"""Halves a graph across few edges, by multilevel spectral bisection (Barnard and Simon 1994)."""

from typing import Any

import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import components, owners

_COARSEST = 64
"""So many vertices are few enough for a dense eigensolver."""
_SMOOTHINGS = 6


def bisect(adjacency: sparse.csr_array, weight: Indices, imbalance: float, seed: int) -> Flags:
    """The vertices of one half. Either may be too heavy by the fraction `imbalance`."""
    graph, rng = adjacency.astype(np.float32), np.random.default_rng(seed)
    if not graph.nnz or len(weight) < 2:
        return np.cumsum(weight) > weight.sum() / 2
    return _sweep(graph, weight, (1 + imbalance) * weight.sum() / 2, _fiedler(graph, rng))


def _fiedler(graph: sparse.csr_array, rng: np.random.Generator) -> Floats:
    """Values that vary little along the edges: about the second eigenvector of the normalised Laplacian."""
    degree = np.maximum(graph @ np.ones(graph.shape[0], dtype=np.float32), 1e-3)
    if len(degree) <= _COARSEST:
        root = np.sqrt(degree, dtype=np.float64)
        vectors = np.linalg.eigh(graph.toarray() / root[:, None] / root)[1]
        return (vectors[:, -2] / root).astype(np.float32)
    probe = _smoothed(graph, degree, rng.standard_normal(len(degree), dtype=np.float32))
    cluster = _clusters(graph, degree, probe)
    if (count := cluster.max() + 1) == 1:
        return probe
    coarse = sparse.coo_array((graph.data, (cluster[owners(graph)], cluster[graph.indices])), (count, count))
    return _smoothed(graph, degree, _fiedler(coarse.tocsr(), rng)[cluster])


def _smoothed(graph: sparse.csr_array, degree: Floats, vector: Any) -> Floats:
    """Damped Jacobi steps on the Laplacian."""
    for _ in range(_SMOOTHINGS):
        vector = 0.3 * vector + 0.7 * (graph @ vector) / degree
    return vector


def _clusters(graph: sparse.csr_array, degree: Floats, probe: Floats) -> Indices:
    """Each vertex joins the neighbour to which it is bound most closely, so their number at least halves."""
    tails, heads, count = owners(graph), graph.indices, graph.shape[0]
    bond = np.where(
        tails == heads, 0, graph.data / degree[heads] / (np.abs(probe[tails] - probe[heads]) + 1e-6)
    )
    strongest = np.zeros(count, dtype=bond.dtype)
    np.maximum.at(strongest, tails, bond)
    partner, chosen = np.arange(count), bond == strongest[tails]
    partner[tails[chosen]] = heads[chosen]
    alone = np.flatnonzero(strongest == 0)
    partner[alone] = alone[np.arange(len(alone)) // 2 * 2]
    return components(count, np.arange(count), partner)


def _sweep(graph: sparse.csr_array, weight: Indices, heaviest: float, mode: Floats) -> Flags:
    """Of the balanced cuts between the low and the high values of the mode, the narrowest."""
    order = np.argsort(mode, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    tails = rank[owners(graph)]
    widths = np.cumsum(np.bincount(tails, np.sign(rank[graph.indices] - tails), len(order)))
    low = np.cumsum(weight[order])
    heavier = np.maximum(low, low[-1] - low)
    last = np.argmin(np.where(heavier <= max(heaviest, heavier.min()), widths, np.inf))
    return rank > last
