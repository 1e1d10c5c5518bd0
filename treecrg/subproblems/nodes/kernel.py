"""The LPs of many nodes in one call. Each holds only the cuts that it needs, and recalls violated ones.

A node's incoming columns are fixed at its parent's state, so their reduced costs are the slopes of its cut.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import inlined, kernel, subroutine, vectorised
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.basis import Matrix, signed, transpose
from treecrg.numerics.dual_simplex import room_for, solve
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.simplex_states import AT_LOWER, BASIC, States, Verdict
from treecrg.numerics.tolerances import ZERO
from treecrg.runtime.work import LONG_SLICE
from treecrg.subproblems.nodes.arrays import FEASIBILITY_CUT, Data, Nodes, Pool, Solved


class _Lp(NamedTuple):
    """One node's LP. `active` are the cuts in it, `worst` each group's most violated, `point` its state."""

    matrix: Matrix
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats
    state: States
    active: Indices
    worst: Indices
    excess: Floats
    point: Floats


class _Shape(NamedTuple):
    """Where the own columns, the groups' costs, the rows and the cuts begin among an LP's variables."""

    own: int
    groups: int
    rows: int
    cuts: int


@inlined
def _lp_for(width: int, height: int, entries: int, groups: int, states: int, cuts: int) -> _Lp:
    starts, places = np.zeros((2, max(width, height) + 2), np.uint32), np.empty((2, entries), np.uint32)
    numbers, floats = np.empty((2, entries)), np.zeros((5, width + height))
    return _Lp(
        Matrix(starts[0], places[0], numbers[0], starts[1], places[1], numbers[1]),
        floats[0],
        floats[1],
        floats[2],
        floats[3],
        floats[4],
        np.zeros(width + height, np.int8),
        np.empty(cuts, np.int64),
        np.empty(groups + 1, np.int64),
        np.empty(groups + 1),
        np.zeros(states),
    )


@subroutine
def _load_rows(data: Data, pattern: int, matrix: Matrix) -> None:
    top, bottom = data.pattern_rows[pattern], data.pattern_rows[pattern + 1]
    first = data.row_starts[top]
    for i in range(bottom - top + 1):
        matrix.row_starts[i] = data.row_starts[top + i] - first
    for e in range(data.row_starts[bottom] - first):
        matrix.row_columns[e], matrix.row_entries[e] = (
            data.row_columns[first + e],
            data.row_entries[first + e],
        )


@subroutine
def _load_vectors(data: Data, nodes: Nodes, node: int, point: Floats, shape: _Shape, lp: _Lp) -> None:
    reads = data.reads[data.pattern_reads[nodes.pattern[node]] :]
    for j in range(shape.own):
        lp.cost[j], lp.lower[j], lp.upper[j] = 0.0, point[reads[j]], point[reads[j]]
    first, scale = nodes.first_column[node] - shape.own, 1.0 / nodes.unit[node]
    for j in range(shape.own, shape.groups):
        at = np.uint64(first + j)
        lp.cost[j], lp.lower[j], lp.upper[j] = data.cost[at] * scale, data.lower[at], data.upper[at]
    for j in range(shape.rows, shape.cuts):
        at = np.uint64(nodes.first_row[node] + j - shape.rows)
        lp.lower[j], lp.upper[j] = data.row_lower[at], data.row_upper[at]


@subroutine
def _activate(pool: Pool, cut: int, places: Indices, shape: _Shape, count: int, state: int, lp: _Lp) -> None:
    """As the row `cost - slopes @ state >= constant`, after so many other cuts."""
    matrix, row, factor = lp.matrix, shape.cuts - shape.rows + count, pool.factor[cut]
    used = signed(matrix.row_starts[row])
    for k in range(len(places)):
        matrix.row_columns[used], matrix.row_entries[used] = places[k], -factor * pool.slopes[cut, k]
        used += pool.slopes[cut, k] != 0.0
    matrix.row_columns[used], matrix.row_entries[used] = shape.groups + pool.group[cut], factor
    matrix.row_starts[row + 1] = used + (pool.group[cut] != FEASIBILITY_CUT)
    lp.active[count], lp.state[shape.cuts + count] = cut, state
    lp.lower[shape.cuts + count], lp.upper[shape.cuts + count] = factor * pool.constant[cut], np.inf


@subroutine
def _first_cuts(
    nodes: Nodes, node: int, source: int, pool: Pool, shares: Floats, shape: _Shape, lp: _Lp
) -> int:
    """Those that were tight in the source, and the newest of each group that has none. Returns how many.

    A group without any cut costs nothing for now, and the LP's value is then no bound.
    """
    begin, end = pool.first_cuts[nodes.future[node]], pool.first_cuts[nodes.future[node] + 1]
    groups, count = shape.rows - shape.groups, 0
    for g in range(groups):
        lp.cost[shape.groups + g] = lp.lower[shape.groups + g] = lp.upper[shape.groups + g] = 0.0
    for name in nodes.tight[source]:
        cut, last = begin if name >= 0 else end, end
        while cut < last:
            middle = (cut + last) // 2
            cut, last = (middle + 1, last) if pool.names[middle] < name else (cut, middle)
        if cut < end and pool.names[cut] == name:
            _activate(pool, cut, nodes.state, shape, count, AT_LOWER, lp)
            count += 1
    for at in range(count + end - begin):
        cut = lp.active[at] if at < count else end - 1 - at + count
        j = shape.groups + pool.group[cut]
        if j >= shape.groups and lp.upper[j] == 0.0:
            lp.cost[j] = nodes.ahead[node] * (shares[j - shape.groups] if len(shares) else 1.0)
            lp.lower[j], lp.upper[j], groups = -np.inf, np.inf, groups - 1
            lp.worst[j - shape.groups] = cut if at >= count else -1
        if not groups:
            break
    for g in range(shape.rows - shape.groups):
        if lp.upper[shape.groups + g] != 0.0 and lp.worst[g] >= 0:
            _activate(pool, lp.worst[g], nodes.state, shape, count, AT_LOWER, lp)
            count, lp.state[shape.groups + g] = count + 1, BASIC
    return count


@vectorised
def _find_violated(pool: Pool, begin: int, end: int, shape: _Shape, lp: _Lp) -> None:
    """The most violated cut of each group, and last that of feasibility; -1 where there is none."""
    groups = shape.rows - shape.groups
    for g in range(groups + 1):
        lp.worst[g], lp.excess[g] = -1, ZERO
    for cut in range(begin, end):
        height, g = pool.constant[cut], pool.group[cut]
        for k in range(len(lp.point)):
            height += pool.slopes[cut, k] * lp.point[k]
        excess = (height - (lp.value[shape.groups + g] if g >= 0 else 0.0)) * pool.factor[cut]
        g = g if g >= 0 else groups
        if excess > lp.excess[g] and excess > NOISE * abs(pool.constant[cut] * pool.factor[cut]):
            lp.worst[g], lp.excess[g] = cut, excess


@subroutine
def _recall(nodes: Nodes, node: int, pool: Pool, shape: _Shape, count: int, lp: _Lp) -> int:
    """Add violated cuts, in the place of slack ones if room is short. Returns their number, or -1 if none."""
    future, groups = nodes.future[node], shape.rows - shape.groups
    _find_violated(pool, pool.first_cuts[future], pool.first_cuts[future + 1], shape, lp)
    for at in range(count):
        g = pool.group[lp.active[at]]
        g = g if g >= 0 else groups
        lp.worst[g] = -1 if lp.worst[g] == lp.active[at] else lp.worst[g]
    violated = 0
    for g in range(groups + 1):
        violated += lp.worst[g] >= 0
    if not violated:
        return -1
    if count + groups >= len(lp.active):
        count, before = 0, count
        for at in range(before):
            if lp.state[shape.cuts + at] != BASIC:
                _activate(pool, lp.active[at], nodes.state, shape, count, AT_LOWER, lp)
                count += 1
    for g in range(groups + 1):
        if lp.worst[g] >= 0:
            _activate(pool, lp.worst[g], nodes.state, shape, count, BASIC, lp)
            count += 1
    return count


@subroutine
def _keep_basis(nodes: Nodes, node: int, pool: Pool, shape: _Shape, count: int, lp: _Lp, out: Solved) -> None:
    states, tight, kept = nodes.states[nodes.first_states[node] :], nodes.tight[node], 0
    for j in range(shape.cuts):
        states[j] = lp.state[j]
    for at in range(count):
        if lp.state[shape.cuts + at] != BASIC and kept < len(tight):
            tight[kept], out.is_used[lp.active[at]], kept = pool.names[lp.active[at]], True, kept + 1
    for at in range(kept, len(tight)):
        tight[at] = -1


@subroutine
def _report(job: int, reads: Indices, pool: Pool, shape: _Shape, count: int, lp: _Lp, out: Solved) -> None:
    for j in range(shape.own):
        out.slopes[job, reads[j]] = lp.reduced[j]
    cost, kept = 0.0, 0
    for j in range(shape.own, shape.groups):
        cost += lp.cost[j] * lp.value[j]
    out.cost[job] = cost
    for k in range(len(lp.point)):
        out.outgoing[job, k] = lp.point[k]
    for g in range(shape.rows - shape.groups):
        is_known = lp.upper[shape.groups + g] != 0.0
        out.outgoing[job, len(lp.point) + g] = lp.value[shape.groups + g] if is_known else -np.inf
    for j in range(shape.groups - shape.own if out.primal.size else 0):
        out.primal[job, j] = lp.value[shape.own + j]
    for i in range(shape.cuts - shape.rows if out.duals.size else 0):
        out.duals[job, i] = lp.reduced[shape.rows + i]
    for at in range(count if out.cut_duals.size else 0):
        if lp.reduced[shape.cuts + at] != 0.0 and kept < out.cut_duals.shape[1]:
            cut = lp.active[at]
            out.cut_names[job, kept] = pool.names[cut]
            out.cut_duals[job, kept], kept = lp.reduced[shape.cuts + at] * pool.factor[cut], kept + 1


@kernel
def solve_nodes(
    data: Data,
    nodes: Nodes,
    pool: Pool,
    shares: Floats,
    jobs: Indices,
    point_of: Indices,
    points: Floats,
    sizes: Indices,
    start: int,
    out: Solved,
) -> tuple[int, int]:
    """Solve each job's node at its point, from `start` on. Returns where to go on, and the work.

    A job that is in doubt keeps its NaN. `shares` weigh the groups, if given. `sizes` are the most columns,
    rows, entries and groups of an LP without its cuts.
    """
    most_cuts = 3 * (nodes.tight.shape[1] + 1) if nodes.tight.shape[1] else 0
    width, height, entries = sizes[0], sizes[1] + most_cuts, sizes[2] + most_cuts * (len(nodes.state) + 1) + 1
    lp, room = (
        _lp_for(width, height, entries, sizes[3], len(nodes.state), most_cuts),
        room_for(width, height, entries),
    )
    work, loaded, is_transposed, previous = 0, -1, False, -1
    for job in range(start, len(jobs)):
        if work > LONG_SLICE:
            return job, work
        node = jobs[job]
        pattern, first = nodes.pattern[node], nodes.first_states[node]
        own = data.pattern_reads[pattern + 1] - data.pattern_reads[pattern]
        rows = own + nodes.width[node] + nodes.groups[node]
        shape = _Shape(own, own + nodes.width[node], rows, nodes.first_states[node + 1] - first)
        if pattern != loaded:
            _load_rows(data, pattern, lp.matrix)
            loaded, is_transposed = pattern, False
        _load_vectors(data, nodes, node, points[point_of[job]], shape, lp)
        # A node that has no basis yet takes that of the one before.
        is_new = not nodes.states[first : first + shape.cuts].any()
        fits = previous >= 0 and nodes.first_states[previous + 1] - nodes.first_states[previous] == shape.cuts
        source = previous if is_new and fits else node
        for j in range(shape.cuts):
            lp.state[j] = nodes.states[nodes.first_states[source] + j]
        count = _first_cuts(nodes, node, source, pool, shares, shape, lp) if nodes.groups[node] else 0
        verdict, bound, more = Verdict.DOUBTFUL, 0.0, count
        for _ in range(10 * most_cuts + 1):
            count, total = more, shape.cuts + more
            if count or not is_transposed:
                transpose(lp.matrix, rows, total - rows)
            is_transposed = not nodes.groups[node]
            verdict, bound, spent = solve(
                room,
                lp.matrix,
                lp.cost[:rows],
                lp.lower[:total],
                lp.upper[:total],
                lp.state[:total],
                lp.value[:total],
                lp.reduced[:total],
                np.inf,
            )
            for k in range(len(nodes.state)):
                lp.point[k] = lp.value[nodes.state[k]] if nodes.state[k] < shape.groups else 0.0
            has_point = verdict == Verdict.OPTIMAL or verdict == Verdict.FEASIBLE
            work += spent
            more = _recall(nodes, node, pool, shape, count, lp) if has_point and nodes.groups[node] else -1
            if more < 0:
                break
        is_transposed = is_transposed and not count
        if (
            more >= 0
            or verdict == Verdict.DOUBTFUL
            or (verdict == Verdict.FEASIBLE and not nodes.groups[node])
        ):
            continue
        _keep_basis(nodes, node, pool, shape, count, lp, out)
        _report(job, data.reads[data.pattern_reads[pattern] :], pool, shape, count, lp, out)
        is_bound, previous = not (lp.upper[shape.groups : rows] == 0.0).any(), node
        out.violation[job] = bound if verdict == Verdict.INFEASIBLE else 0.0
        out.value[job] = np.inf if verdict == Verdict.INFEASIBLE else bound if is_bound else -np.inf
    return len(jobs), work
