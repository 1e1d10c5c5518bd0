"""What can be found out about a presolved problem's blocks, for the methods to judge it by."""

from functools import cached_property

import attrs

from treecrg.model.decomposition import Decomposition, Tree
from treecrg.model.digest import block_digest
from treecrg.model.problem import Problem
from treecrg.model.staging import Staging
from treecrg.presolve.presolved import Presolved
from treecrg.run.settings import PRESETS, Settings
from treecrg.structure import Trees, detect
from treecrg.structure.recutting import may_be_cut
from treecrg.structure.staging import as_staged
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.kind import Block, Choice
from treecrg.subproblems.pricing.mip import pricer as mip

TINY_BLOCK, TINY_MODEL = 12, 200
"""Up to so many variables, the backend finishes before the kernels have loaded."""


@attrs.frozen(eq=False, slots=False)
class Findings:
    presolved: Presolved
    settings: Settings

    @property
    def problem(self) -> Problem:
        return self.presolved.problem

    @property
    def tree(self) -> Tree:
        """The blocks as given or detected, merged until they share only binaries."""
        return self._trees.binary

    @property
    def given(self) -> Decomposition:
        """The blocks as given or detected, whatever they share."""
        return self._trees.given

    @cached_property
    def staging(self) -> Staging:
        """The same blocks as stages, in each of which the variables that it is first to hold are decided."""
        wants_duals = self.settings.duals and not self.problem.model.program.integer.any()
        return as_staged(self.problem) or self._trees.staged(keeps_ties=wants_duals)

    @cached_property
    def is_linear(self) -> bool:
        """Whether it is a linear program with blocks, which nested Benders solves on any tree."""
        return not self.problem.model.program.integer.any() and len(self.staging.matrix.parents) > 1

    @cached_property
    def has_whole_root(self) -> bool:
        """Whether it has integer variables, and blocks below a root that decides them all."""
        if not self.problem.model.program.integer.any():
            return False
        if not as_staged(self.problem):
            whole, nodes = self.given.program.integer, self.given.nodes
            if len(nodes) == 1 or max(whole[node.columns].sum() for node in nodes) < whole.sum():
                return False
        below = self.staging.program.integer[self.staging.matrix.first_columns[1] :]
        return len(below) > 0 and not below.any()

    @property
    def is_automatic(self) -> bool:
        """Whether the user left the method to us, and asked for nothing that only CRG has."""
        settings = self.settings
        untuned = all(
            settings.part(part) == value for part, value in PRESETS["fast"].items() if part != "sizing"
        )
        return settings.method == "auto" and settings.encoding == "auto" and untuned

    @property
    def uses_kernels(self) -> bool:
        pricing = self.settings.part("pricing")
        has_blocks = len(self.given.nodes) > 1 or self.may_be_cut
        return pricing == "kernels" or (pricing == "auto" and has_blocks and not self.is_tiny)

    @property
    def has_heuristics(self) -> bool:
        """Whether the portfolio looks for solutions block by block."""
        has_integers = bool(self.problem.model.program.integer.any())
        return has_integers and self.is_automatic and len(self.given.nodes) > 2 and not self.is_tiny

    @property
    def chooses_blocks(self) -> bool:
        """Another encoding may be written for the user's own boundaries."""
        return (
            self.settings.part("sizing") == "auto" and self.settings.encoding == "auto" and self.uses_kernels
        )

    @cached_property
    def choices(self) -> list[Choice]:
        return self.choices_for(self.tree)

    def choices_for(self, tree: Tree) -> list[Choice]:
        products, pick = isinstance(self.settings.encoding, str), choose if self.uses_kernels else mip.fit
        known: dict[str, Choice] = {}
        choices = []
        for index, node in enumerate(tree.nodes):
            block = Block(node.program, tree.shared_in(index), products)
            # Sampled scenarios often repeat each other.
            if (digest := block_digest(block.program, block.shared)) not in known:
                known[digest] = pick(block)
            choices.append(known[digest])
        return choices

    @cached_property
    def may_be_cut(self) -> bool:
        return self.settings.part("sizing") == "auto" and may_be_cut(self.tree)

    @cached_property
    def is_tiny(self) -> bool:
        if self.is_linear and (
            self.staging.program.num_columns > TINY_MODEL or self.staging.program.is_large
        ):
            return False
        if self.given.program.num_columns > TINY_MODEL or self.tree.program.num_columns > TINY_MODEL:
            return False
        sizes = [node.program.num_columns for node in self.given.nodes]
        return len(sizes) == 1 or (max(sizes) <= TINY_BLOCK and sum(sizes) <= TINY_MODEL)

    @cached_property
    def _trees(self) -> Trees:
        model, partition = self.problem.model, self.problem.partition
        return Trees(model, detect(model) if partition is None else partition)
