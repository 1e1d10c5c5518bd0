"""A run of a level's nodes, which keeps their bases. A host places it, here or on a cluster."""

import math

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.metered import lp_work
from treecrg.backends.protocol import Backend, Basis, LpSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import spans, starts_of
from treecrg.numerics.simplex_states import FAR
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import UnboundedBlock
from treecrg.runtime.work import KERNEL_UNIT
from treecrg.subproblems.nodes.arrays import Data, Nodes, Pool, Solved
from treecrg.subproblems.nodes.kernel import solve_nodes
from treecrg.subproblems.recourse.lp import Unproved, finished, proof_of

_TALLEST = 8000
"""With more rows the kernel gains nothing on a backend, and one solve, which cannot stop, takes seconds."""


@attrs.frozen(eq=False, kw_only=True)
class Request:
    """Solve the children in some cells, each at its line of `points`. `shares` weigh the root's groups."""

    cells: Indices
    points: Floats
    pool: Pool
    shares: Floats
    with_primal: bool
    with_duals: bool


@attrs.frozen(eq=False, kw_only=True)
class Answer:
    """For each cell its children's weighted sums, as in `Solved`; or else the worst violation and its slopes.

    Attributes:
        culprit: The rank in its cell of the child with that violation.
        jobs: What is wanted of each child: the fields of `Solved` that a cell does not sum.
        work: It is not yet charged, as the batch may be on another machine.
    """

    value: Floats
    violation: Floats
    slopes: Floats
    cost: Floats
    culprit: Indices
    jobs: Solved
    work: float


class Batch:
    def __init__(
        self, data: Data, nodes: Nodes, weight: Floats, cells: Indices, backend: Backend, budget: Budget
    ) -> None:
        """`cells` says where each one's children begin among the nodes. The bases are made here."""
        self._data, self._weight, self._cells, self._backend, self._budget = (
            data,
            weight,
            cells,
            backend,
            budget,
        )
        heights, incoming = (
            np.diff(starts)[nodes.pattern] for starts in (data.pattern_rows, data.pattern_reads)
        )
        widths, groups = incoming + nodes.width + nodes.groups, nodes.groups.max()
        entries = np.diff(data.row_starts[data.pattern_rows])[nodes.pattern]
        self._sizes = np.array([widths.max(), heights.max(), entries.max(), groups])
        self._bases: dict[int, Basis | None] = {}
        first_states = starts_of(widths + heights)
        tight = np.full((len(weight), len(nodes.state) + groups if groups else 0), -1)
        self._nodes = nodes._replace(
            first_states=first_states, states=np.zeros(first_states[-1], np.int8), tight=tight
        )

    def solve(self, request: Request) -> Answer:
        begins, ends = self._cells[request.cells], self._cells[request.cells + 1]
        jobs, point_of = spans(begins, ends), np.repeat(np.arange(len(begins)), ends - begins)
        out, start, work = self._room(request, len(jobs)), 0, 0.0
        arrays = self._data, self._nodes, request.pool, request.shares, jobs, point_of, request.points
        while start < len(jobs) and self._sizes[1] <= _TALLEST:
            self._budget.check()
            start, steps = solve_nodes(*arrays, self._sizes, start, out)
            work += steps * KERNEL_UNIT
        for job in np.flatnonzero(np.isnan(out.value)).tolist():
            self._by_backend(jobs[job], request.points[point_of[job]], request, job, out)
            work += lp_work(self._sizes[2])
        firsts, weight = starts_of(ends - begins)[:-1], self._weight[jobs]
        values = np.where(np.isinf(out.value), -math.inf, np.nan_to_num(out.value) * weight)
        slopes, culprit = np.add.reduceat(out.slopes * weight[:, None], firsts), 0 * firsts
        violation = np.maximum.reduceat(out.violation, firsts)
        if violation.any():
            depths = out.violation / np.abs(out.slopes).max(axis=1, initial=out.violation.max() * 1e-9)
            worst = np.lexsort((-depths, point_of))[firsts]
            violation, culprit = out.violation[worst], worst - firsts
            slopes = np.where(violation[:, None] > 0, out.slopes[worst], slopes)
        none = np.zeros(0)
        return Answer(
            value=np.add.reduceat(values, firsts),
            violation=violation,
            slopes=slopes,
            cost=np.add.reduceat(out.cost * weight, firsts),
            culprit=culprit,
            jobs=out._replace(
                slopes=none, cost=none, violation=none, value=out.value if out.outgoing.size else none
            ),
            work=work,
        )

    def _room(self, request: Request, count: int) -> Solved:
        nodes, (_, height, _, groups) = self._nodes, self._sizes
        cuts = (count, 2 * nodes.tight.shape[1] * request.with_duals)
        return Solved(
            value=np.full(count, np.nan),
            violation=np.zeros(count),
            slopes=np.zeros((count, request.points.shape[1])),
            cost=np.zeros(count),
            outgoing=np.zeros((count, len(nodes.state) + groups)),
            primal=np.empty((count, nodes.width.max() * request.with_primal)),
            is_used=np.zeros(len(request.pool.names), dtype=bool),
            duals=np.zeros((count, height * request.with_duals)),
            cut_names=np.zeros(cuts, dtype=int),
            cut_duals=np.zeros(cuts),
        )

    def _by_backend(self, node: int, point: Floats, request: Request, job: int, out: Solved) -> None:
        """Where the kernel has no proof, or the node is too large for it."""
        data, nodes, pool = self._data, self._nodes, request.pool
        reads = data.reads[slice(*data.pattern_reads[nodes.pattern[node] :][:2])]
        cuts, (program, is_known) = self._cuts(node, pool), self.program(node, point[reads], request)
        solution = self._solved(node, program)
        if solution.outcome is Outcome.UNBOUNDED and not nodes.groups[node]:
            raise UnboundedBlock(has_ray=True)
        if is_open := solution.outcome is Outcome.UNBOUNDED:
            # Its cuts are too few to stop it. A point far along the way will get those that do.
            reach = np.clip(0.0, program.lower, program.upper) + FAR * np.array([[-1], [1]])
            ends = np.clip(reach, program.lower, program.upper)
            local = np.arange(program.num_columns) < program.num_columns - len(is_known)
            lower, upper = np.where(local, ends, [program.lower, program.upper])
            program = attrs.evolve(program, lower=lower, upper=upper)
            solution = finished(self._backend.lp(program), self._budget)
        if (is_open and solution.outcome is not Outcome.OPTIMAL) or not (
            proof := proof_of(program, solution)
        ):
            raise Unproved("the LP of a block has no bound that can be proved")
        own, height = slice(len(reads), len(reads) + nodes.width[node]), program.num_rows - len(cuts)
        out.slopes[job, reads] = proof.reduced[: len(reads)]
        if request.with_duals:
            tight = np.flatnonzero(proof.duals[height:])[: out.cut_names.shape[1]]
            out.duals[job, :height], out.cut_names[job, : len(tight)] = (
                proof.duals[:height],
                pool.names[cuts[tight]],
            )
            out.cut_duals[job, : len(tight)] = proof.duals[height + tight] * pool.factor[cuts[tight]]
        if solution.outcome is Outcome.INFEASIBLE:
            out.value[job], out.violation[job] = math.inf, proof.bound
            return
        values, out.is_used[cuts] = solution.primal, out.is_used[cuts] | (proof.duals[height:] != 0)
        out.value[job] = proof.bound if is_known.all() and not is_open else -math.inf
        out.cost[job] = program.cost[own] @ values[own]
        state = np.append(values[: own.stop], 0.0)[np.minimum(nodes.state, own.stop)]
        out.outgoing[job, : len(state) + len(is_known)] = np.r_[
            state, np.where(is_known, values[own.stop :], -math.inf)
        ]
        if request.with_primal:
            out.primal[job, : nodes.width[node]] = values[own]

    def _solved(self, node: int, program: Program) -> LpSolution:
        """From the node's last basis, or else from its neighbour's."""
        lp = self._backend.lp(program)
        if basis := self._bases.get(node) or self._bases.get(node - 1):
            lp.set_basis(basis)
        solution = finished(lp, self._budget)
        self._bases[node] = lp.basis()
        return solution

    def _cuts(self, node: int, pool: Pool) -> Indices:
        future = self._nodes.future[node]
        return np.arange(*pool.first_cuts[future : future + 2] * (self._nodes.groups[node] > 0))

    def program(self, node: int, incoming: Floats, request: Request) -> tuple[Program, Flags]:
        """A node's LP on all its cuts, and which groups have any. The others cost nothing."""
        data, nodes, pool = self._data, self._nodes, request.pool
        cuts = self._cuts(node, pool)
        is_known = np.isin(np.arange(nodes.groups[node]), pool.group[cuts])
        top, bottom = data.pattern_rows[nodes.pattern[node] :][:2]
        starts, local = data.row_starts[top : bottom + 1], len(incoming) + nodes.width[node]
        entries, width = slice(starts[0], starts[-1]), local + len(is_known)
        own = (data.row_entries[entries], data.row_columns[entries], starts - starts[0])
        rows, inside = np.zeros((len(cuts), width)), nodes.state < local
        rows[:, nodes.state[inside]] = -pool.slopes[cuts][:, inside]
        rows[:, local:] = pool.group[cuts, None] == np.arange(len(is_known))
        columns = slice(nodes.first_column[node], nodes.first_column[node] + nodes.width[node])
        sides = slice(nodes.first_row[node], nodes.first_row[node] + bottom - top)
        reach, shares = np.where(is_known, math.inf, 0.0), request.shares if len(request.shares) else 1.0
        blocks = [
            sparse.csr_array(own, (bottom - top, width)),
            sparse.csr_array(rows * pool.factor[cuts, None]),
        ]
        return Program(
            cost=np.r_[
                0 * incoming, data.cost[columns] / nodes.unit[node], nodes.ahead[node] * shares * is_known
            ],
            lower=np.r_[incoming, data.lower[columns], -reach],
            upper=np.r_[incoming, data.upper[columns], reach],
            integer=np.zeros(width, dtype=bool),
            matrix=sparse.vstack(blocks, format="csr"),
            row_lower=np.r_[data.row_lower[sides], (pool.constant * pool.factor)[cuts]],
            row_upper=np.r_[data.row_upper[sides], np.full(len(cuts), math.inf)],
        ), is_known
