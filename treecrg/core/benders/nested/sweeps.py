"""One level's children, solved at the states of some of its nodes, in batches side by side."""

from functools import partial

import attrs
import numpy as np

from treecrg.core.benders.nested.parameters import TUNED
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import spans, starts_of
from treecrg.numerics.safe_bounds import NOISE
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.nodes.arrays import Data, Nodes, Pool, Solved
from treecrg.subproblems.nodes.batch import Answer, Batch, Request
from treecrg.subproblems.nodes.classes import refined
from treecrg.subproblems.nodes.levels import Level


@attrs.frozen(eq=False)
class Visits:
    """Nodes of a level in their order, each with its state and with what its cuts make its groups cost."""

    nodes: Indices
    points: Floats
    costs: Floats


@attrs.frozen(eq=False, kw_only=True)
class Sweep:
    """`cells` were solved, each for one of the `visits`. The answer's jobs are their `children`."""

    visits: Visits
    cells: Indices
    visit_of: Indices
    children: Indices
    answer: Answer

    def next_visits(self, level: Level) -> tuple[Visits, Indices]:
        """Children with one future and one state need one visit. Also each child's visit, or -1."""
        jobs, width = self.answer.jobs, len(level.state)
        of_child = np.full(len(self.children), -1)
        going = np.flatnonzero(np.diff(level.first_cells)[self.children])
        going = going[jobs.value[going] < np.inf]
        points, starts = jobs.outgoing[going, :width], width * np.arange(len(going) + 1)
        points[np.abs(points) < NOISE] = 0.0
        futures = level.future[self.children[going]]
        of_child[going] = labels = refined(
            futures, points.ravel(), starts[:-1], starts[1:], np.ones(len(going))
        )
        firsts = np.unique(labels, return_index=True)[1]
        return Visits(
            self.children[going[firsts]], points[firsts], jobs.outgoing[going[firsts], width:]
        ), of_child


class Sweeper:
    """No cell is split, and the batches do not depend on the workers, so neither does any result."""

    def __init__(
        self,
        program: Program,
        matrix: StagedMatrix,
        above: Level,
        level: Level,
        host: Host,
    ) -> None:
        self.above, self.level = above, level
        data, nodes = data_of(program, matrix, above.state), nodes_of(matrix, level)
        entries = np.diff(data.row_starts[data.pattern_rows])[nodes.pattern].sum()
        count = int(np.clip(entries // TUNED.entries_a_batch, 1, TUNED.batches))
        shares = np.linspace(0, len(level.nodes), count + 1)
        self._firsts = np.unique(np.searchsorted(above.cell_children, shares))
        self._batches = []
        for first, last in zip(self._firsts[:-1], self._firsts[1:], strict=True):
            cells = above.cell_children[first : last + 1]
            run = slice(cells[0], cells[-1])
            own = nodes_of(matrix, level, run)
            parts = (data, own) if isinstance(host, Embedded) else _extracted(data, own)
            self._batches.append(host.place(partial(Batch, *parts, level.weight[run], cells - cells[0])))
        self._last_work = np.inf

    def sweep(
        self, visits: Visits, wanted: Flags | None, pool: Pool, budget: Budget, primal: bool, duals: bool
    ) -> Sweep:
        """`wanted` picks among the cells of a single visit."""
        begins, ends = self.above.first_cells[visits.nodes], self.above.first_cells[visits.nodes + 1]
        cells, visit_of = spans(begins, ends), np.repeat(np.arange(len(begins)), ends - begins)
        cells, visit_of = (cells, visit_of) if wanted is None else (cells[wanted], visit_of[wanted])
        cuts = np.searchsorted(cells, self._firsts)

        def solve(batch: int) -> Answer:
            run = slice(cuts[batch], cuts[batch + 1])
            request = Request(
                cells=cells[run] - self._firsts[batch],
                points=visits.points[visit_of[run]],
                pool=pool,
                shares=np.zeros(0),
                with_primal=primal,
                with_duals=duals,
            )
            return self._batches[batch].solve(request)

        busy = np.flatnonzero(np.diff(cuts)).tolist()
        answers = budget.map(solve, busy) if self._last_work > work.WORTH_SHARING else list(map(solve, busy))
        self._last_work = sum(answer.work for answer in answers)
        work.charge(self._last_work)
        children = spans(self.above.cell_children[cells], self.above.cell_children[cells + 1])
        return Sweep(
            visits=visits, cells=cells, visit_of=visit_of, children=children, answer=_joined(answers)
        )


def data_of(program: Program, matrix: StagedMatrix, state: Indices) -> Data:
    """For the children of a level with this state."""
    entries = matrix.entries
    return Data(
        matrix.pattern_rows,
        entries.indptr.astype(int, copy=False),
        entries.indices.astype(np.int32, copy=False).view(np.uint32),
        entries.data,
        matrix.pattern_reads,
        np.searchsorted(state, matrix.reads),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
    )


def nodes_of(matrix: StagedMatrix, level: Level, run: slice = slice(None)) -> Nodes:
    nodes, none = level.nodes[run], np.zeros(0, dtype=int)
    return Nodes(
        pattern=matrix.pattern[nodes],
        first_column=matrix.first_columns[nodes],
        width=matrix.first_columns[nodes + 1] - matrix.first_columns[nodes],
        first_row=matrix.first_rows[nodes],
        unit=level.unit[run],
        ahead=level.ahead[run],
        future=level.future[run],
        groups=np.diff(level.first_cells)[run],
        state=level.state,
        first_states=none,
        states=none.astype(np.int8),
        tight=none,
    )


def _extracted(data: Data, nodes: Nodes) -> tuple[Data, Nodes]:
    """Only what these nodes need, to be sent to a worker."""
    used, pattern = np.unique(nodes.pattern, return_inverse=True)
    tops, bottoms = data.pattern_rows[used], data.pattern_rows[used + 1]
    entries, heights = spans(data.row_starts[tops], data.row_starts[bottoms]), (bottoms - tops)[pattern]
    columns = spans(nodes.first_column, nodes.first_column + nodes.width)
    rows = spans(nodes.first_row, nodes.first_row + heights)
    own = Data(
        starts_of(bottoms - tops),
        starts_of(np.diff(data.row_starts)[spans(tops, bottoms)]),
        data.row_columns[entries],
        data.row_entries[entries],
        starts_of(np.diff(data.pattern_reads)[used]),
        data.reads[spans(data.pattern_reads[used], data.pattern_reads[used + 1])],
        *(
            data.cost[columns],
            data.lower[columns],
            data.upper[columns],
            data.row_lower[rows],
            data.row_upper[rows],
        ),
    )
    return own, nodes._replace(
        pattern=pattern, first_column=starts_of(nodes.width)[:-1], first_row=starts_of(heights)[:-1]
    )


def _joined(answers: list[Answer]) -> Answer:
    if len(answers) == 1:
        return answers[0]
    jobs = [answer.jobs for answer in answers]
    is_used = np.logical_or.reduce([own.is_used for own in jobs])
    stacked = (
        is_used if name == "is_used" else _stacked([getattr(own, name) for own in jobs])
        for name in Solved._fields
    )
    names = ("value", "violation", "slopes", "cost", "culprit")
    sums = {name: np.concatenate([getattr(answer, name) for answer in answers]) for name in names}
    return Answer(**sums, jobs=Solved(*stacked), work=0.0)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """Narrower tables are padded."""
    width = max(array.shape[-1] for array in arrays)
    padded = (
        array
        if array.ndim == 1 or array.shape[1] == width
        else np.pad(array, ((0, 0), (0, width - array.shape[1])))
        for array in arrays
    )
    return np.concatenate(list(padded))
