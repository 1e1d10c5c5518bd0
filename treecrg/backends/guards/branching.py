"""A branch and bound around the MIP solver, for programs on which its tolerances decide the answer.

A solver takes an integer within its tolerance of whole as whole. With a big M it then returns false
solutions, and proves false bounds, with presolve or without. So it is never asked for a bound on a program
with such an M. A node's bound comes from its LP's duals, and from the solver on the node without those Ms.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.engine import unsolved
from treecrg.backends.guards.proof import Proof
from treecrg.backends.protocol import LpSolution, MipSolution, Outcome
from treecrg.backends.solver import Contradiction, Engines, MipSolver, held_at, substituted, without_entries
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.model.spans import WIDE, wide_entries
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.safe_bounds import proves_infeasible
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO
from treecrg.presolve.coefficients import tighten, with_sizes
from treecrg.search.tree import BoundChanges, Node, SearchTree

_STRICTEST = 1e-8
"""Below this tolerance the solvers' own rounding errors decide."""
_PATIENCE = 500
"""The nodes that are spent on a heuristic, or on branching with no M and no leak to point at a variable."""


@attrs.define(eq=False)
class Branching:
    """`leaks` is whether the solver has returned a false solution, and `lies` a false bound."""

    proof: Proof
    watch: Watch
    engines: Engines
    leaks: bool = False
    lies: bool = False
    _tree: SearchTree[None] = attrs.field(init=False)
    _root: MipSolver = attrs.field(init=False)
    """The program with the cuts so far."""
    _has_guessed: bool = False
    _is_stopped: bool = False
    _blind: int = 0
    _failure: SolverError | None = None

    def run(self, bound: float) -> MipSolution:
        proof, nodes = self.proof, math.inf if self.watch.nodes is None else self.watch.nodes
        self._root = MipSolver(proof.program, self.engines)
        self._tree = tree = SearchTree([Node(bound, BoundChanges(), None)])
        while tree and not (proof.closed_by(tree.open_bound) or self._is_stopped or nodes < 0):
            if proof.options.on_progress and (hint := proof.options.hints()) is not None:
                proof.offer(hint)
            node, best, nodes = tree.take(), proof.best, nodes - 1
            tree.replace(self._children(node))
            if proof.best is not best and not self.lies:
                self.engines.checked(node.bound, proof.best, proof.program, proof, self.watch)
            if proof.options.on_progress and (bound := min(tree.bound, proof.value)) < math.inf:
                proof.options.on_progress(bound, None if proof.best is best else proof.best)
        return proof.result(tree.bound, is_complete=proof.closed_by(tree.open_bound))

    def _children(self, node: Node[None]) -> list[Node[None]]:
        proof, root, cutoff = self.proof, self._root.program, self.proof.value
        lower, upper = node.changes.applied(root.lower, root.upper)
        free = root.integer & (lower < upper)
        # What is proved of the tightened program holds of the node as far as the cutoff.
        program = tighten(substituted(attrs.evolve(root, lower=lower, upper=upper)), cutoff=cutoff)
        relaxed = self._relax(program, is_leaf=not free.any())
        bound = max(node.bound, min(proof.accept(relaxed, is_exact=not free.any()), cutoff))
        self._is_stopped = self.watch.expired()
        point, (wide, spans) = relaxed.primal, wide_entries(program)
        unresolved, is_solved = wide, False
        if free.any() and not (proof.closed_by(bound) or self.lies):
            if len(wide) and not self._has_guessed:
                self._guess(program, wide, spans)
                return [attrs.evolve(node, bound=bound)]
            strictest = _strictest(program, wide, point)
            unresolved = wide[spans * strictest >= WIDE * FEASIBILITY]
            tolerance = strictest if self.leaks or len(unresolved) < len(wide) else FEASIBILITY
            resolved = without_entries(program, unresolved)
            found = self._search(resolved, tolerance, cutoff)
            bound, point = max(bound, min(found.bound, cutoff)), [*found.solutions, point][0]
            is_solved = bool(found.solutions) and resolved.is_feasible(root.rounded(point))
        if proof.closed_by(bound) or not (free.any() or self._is_stopped):
            self._tree.prune(bound)
            return []
        if self._is_stopped:
            return [attrs.evolve(node, bound=bound)]
        point = point if point.size else np.zeros(program.num_columns)
        switches = np.isin(np.arange(program.num_columns), program.matrix.indices[unresolved])
        if is_solved and switches.any() and self._cut_off(point, (switches | ~free) & root.binary):
            return [attrs.evolve(node, bound=bound)]
        column = self._choose(program, point, free, switches)
        return list(_split(root, program, column, program.rounded(point)[column], bound))

    def _relax(self, program: Program, *, is_leaf: bool) -> LpSolution:
        """An LP that its big Ms defeat proves nothing, and branching removes them."""
        with suppress(*[] if is_leaf else [SolverError]):
            return self.engines.relax(program, self.watch)
        return unsolved(Outcome.LIMIT)

    def _guess(self, program: Program, wide: Indices, spans: Floats) -> None:
        """With each M capped, a solver finds the solutions with small values. Their cost then shrinks M."""
        self._has_guessed, nodes = True, self.watch.nodes
        capped = with_sizes(program, wide, np.abs(program.matrix.data[wide]) * WIDE / spans)
        self.watch.nodes = _PATIENCE if nodes is None else min(nodes, _PATIENCE)
        with suppress(SolverError):
            MipSolver(capped, self.engines).search(self.proof, self.watch, elsewhere=-math.inf)
        self.watch.nodes = nodes

    def _search(self, program: Program, tolerance: float, cutoff: float) -> MipSolution:
        """A run that fails proves nothing, and the node is split."""
        (nodes, pruned), own = self._tree.snapshot(), self._tree.take()
        elsewhere = min(cutoff, pruned, *(node.bound for node in nodes if node is not own))
        try:
            if not self.engines.has_ray(program, self.watch):
                found = MipSolver(program, self.engines).search(self.proof, self.watch, tolerance, elsewhere)
                # HiGHS meets a cutoff by stopping.
                self._is_stopped = found.outcome is Outcome.LIMIT and not self.proof.closed_by(found.bound)
                return found
        except Contradiction:
            raise
        except SolverError as error:
            self._failure = error
        return MipSolution(outcome=Outcome.LIMIT)

    def _cut_off(self, point: Floats, fixed: Flags) -> bool:
        """If these binaries' values leave no solution, one of those that weaken the Farkas ray has to flip.

        That is a combinatorial Benders cut (Codato and Fischetti 2006), which has no M.
        """
        root = self.proof.program
        whole = root.rounded(point)
        found = self._relax(held_at(root, whole, fixed), is_leaf=False)
        if found.outcome is not Outcome.INFEASIBLE:
            return False
        flips = np.where(fixed, 1 - 2 * whole, 0.0)
        flips *= flips * (found.ray @ root.matrix) > 0
        if not proves_infeasible(held_at(root, whole, flips != 0), found.ray):
            return False
        self._root.add_rows(sparse.csr_array(flips[None]), np.array([1 + flips @ whole]), np.array([np.inf]))
        return True

    def _choose(self, program: Program, point: Floats, free: Flags, switches: Flags) -> int:
        """The integer that leaks most, or else weighs most in the rows that rounding breaks. Ms go first."""
        has_switch = switches.any()
        free, self.leaks = switches if has_switch else free, self.leaks or not has_switch
        whole, sizes = program.rounded(point), abs(program.matrix)
        blame = np.abs(point - whole) * (sizes.sum(axis=0) + np.abs(program.cost))
        has_leak = (blame[free] > ZERO).any()
        self._blind += self.lies or not (has_leak or has_switch)
        if self._blind > _PATIENCE:
            raise self._failure or SolverError(
                "the solver's optimum fails the check against the model's rows; "
                "give large coefficients smaller values, or try another backend"
            )
        if has_switch or not has_leak:
            activity = program.matrix @ whole
            blame = np.abs(activity - activity.clip(program.row_lower, program.row_upper)) @ sizes
        return int(np.argmax(np.where(free, blame, -1.0)))


def _split(root: Program, parent: Program, column: int, value: float, bound: float) -> Iterator[Node[None]]:
    """Below the value, above it, and at it, which is then taken first."""
    lower, upper = parent.lower.copy(), parent.upper.copy()
    for sides in ((lower[column], value - 1), (value + 1, upper[column]), (value, value)):
        if sides[0] <= sides[1]:
            lower[column], upper[column] = sides
            yield Node(bound, BoundChanges.between((root.lower, root.upper), (lower, upper)), None)


def _strictest(program: Program, wide: Indices, point: Floats) -> float:
    """The least tolerance that stays clear of the rounding error in the values of every row."""
    largest = np.delete(np.abs(program.matrix.data), wide).max(initial=1.0)
    largest *= np.abs(point).max(initial=1.0) if point.size else math.inf
    return float(np.clip(ROUNDING * largest, _STRICTEST, FEASIBILITY))
