"""Duals of the whole model, put together from those that made the cuts.

A cut is a sum of its children's rows and cuts, each times its dual. So the root's duals on its cuts unfold,
level by level, into duals of every node's rows that prove the root's bound.
"""

import numpy as np
from scipy import sparse

from treecrg.core.benders.nested.sweeps import Sweep
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import spans, starts_of
from treecrg.subproblems.nodes.arrays import Solved
from treecrg.subproblems.nodes.levels import Level


class Ledger:
    """For each level's cuts in the order of their names, the duals of the children that they came from."""

    def __init__(self, levels: list[Level]) -> None:
        self._levels = levels
        self._entries: list[list[tuple[np.ndarray, ...]]] = [[] for _ in levels]
        self._duals: list[list[sparse.csr_array]] = [[] for _ in levels]
        self._cut_duals: list[list[sparse.csr_array]] = [[] for _ in levels]

    def enter(self, depth: int, sweep: Sweep, new: Indices) -> None:
        """`new` are the cells whose cuts were added."""
        level, answer = self._levels[depth], sweep.answer
        counts = np.diff(level.cell_children)[sweep.cells]
        is_ray, firsts = answer.violation[new] > 0, starts_of(counts)[new]
        begins = firsts + answer.culprit[new] * is_ray
        counts = np.where(is_ray, 1, counts[new])
        jobs = spans(begins, begins + counts)
        children, parents = sweep.children[jobs], np.repeat(sweep.visits.nodes[sweep.visit_of[new]], counts)
        weights = np.where(np.repeat(is_ray, counts), 1.0, self._levels[depth + 1].weight[children])
        self._entries[depth].append((counts, children - level.first_children[parents], weights))
        self._duals[depth].append(sparse.csr_array(answer.jobs.duals[jobs]))
        self._cut_duals[depth].append(_on_cuts(answer.jobs.cut_names[jobs], answer.jobs.cut_duals[jobs]))

    def duals(self, root: Solved, matrix: StagedMatrix) -> Floats:
        """Of every row, in true costs, from the solution of the root without its trust region."""
        duals, unit = np.zeros(matrix.first_rows[-1]), self._levels[0].unit[0]
        duals[: matrix.first_rows[1]] = unit * root.duals[0]
        on_cuts = (unit * _on_cuts(root.cut_names, root.cut_duals)).tocoo()
        for depth, level in enumerate(self._levels[:-1]):
            if not on_cuts.nnz:
                break
            counts, ranks, weights = map(np.concatenate, zip(*self._entries[depth], strict=True))
            begins, counts = starts_of(counts)[on_cuts.col], counts[on_cuts.col]
            jobs, nodes = spans(begins, begins + counts), self._levels[depth + 1].nodes
            children = np.repeat(level.first_children[on_cuts.row], counts) + ranks[jobs]
            shares = np.repeat(on_cuts.data, counts) * weights[jobs]
            mixture = sparse.csr_array((shares, (children, jobs)), (len(nodes), len(ranks)))
            own = (mixture @ _stacked(self._duals[depth])).tocoo()
            duals[matrix.first_rows[nodes[own.row]] + own.col] = own.data
            on_cuts = (mixture @ _stacked(self._cut_duals[depth])).tocoo()
        return duals


def _on_cuts(names: Indices, duals: Floats) -> sparse.csr_array:
    jobs, places = np.nonzero(duals)
    shape = len(duals), names.max(initial=0) + 1
    return sparse.csr_array((duals[jobs, places], (jobs, names[jobs, places])), shape)


def _stacked(tables: list[sparse.csr_array]) -> sparse.csr_array:
    width = max(table.shape[1] for table in tables)
    wide = [sparse.csr_array((t.data, t.indices, t.indptr), (t.shape[0], width)) for t in tables]
    return sparse.vstack(wide, format="csr")
