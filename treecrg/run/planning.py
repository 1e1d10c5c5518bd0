"""Finds a problem's tree, and chooses the decomposition that suits it."""

from functools import cached_property

import attrs

from treecrg.core.crg.goal import Goal
from treecrg.errors import InputError
from treecrg.model.decomposition import Decomposition, Tree
from treecrg.model.digest import block_digest
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem
from treecrg.run.settings import PRESETS, STAR_METHODS, Settings
from treecrg.structure import Trees, detect
from treecrg.structure.recutting import may_be_cut
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.kind import Block, Choice
from treecrg.subproblems.pricing.mip import pricer as mip

TINY_BLOCK, TINY_MODEL = 12, 200
"""Up to so many variables, the backend finishes before the kernels have loaded."""
_DOMINANT_SHARE = 0.7


@attrs.frozen(eq=False, slots=False)
class Plan:
    problem: Problem
    partition: Partition | None
    settings: Settings
    goal: Goal = attrs.Factory(Goal)

    @property
    def tree(self) -> Tree:
        """The blocks as given or detected, merged until they share only binaries."""
        return self._trees.binary

    @property
    def given(self) -> Decomposition:
        """The blocks as given or detected, whatever they share."""
        return self._trees.given

    @property
    def method(self) -> str:
        return self._decision[0]

    @property
    def reason(self) -> str:
        return self._decision[1]

    @property
    def pricers(self) -> list[str]:
        """How CRG prices each block of the tree."""
        return [choice.name for choice in self.choices]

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
        has_blocks = len(self.given.nodes) > 1 or self._may_be_cut
        return pricing == "kernels" or (pricing == "auto" and has_blocks and not self._is_tiny)

    @property
    def has_heuristics(self) -> bool:
        """Whether the portfolio looks for solutions block by block."""
        return (
            self.is_automatic
            and len(self.given.nodes) > 2
            and not self._is_tiny
            and bool(self.tree.program.integer.any())
        )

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
    def _trees(self) -> Trees:
        return Trees(self.problem.model, self.partition)

    @cached_property
    def _may_be_cut(self) -> bool:
        return self.settings.part("sizing") == "auto" and may_be_cut(self.tree)

    @cached_property
    def _is_tiny(self) -> bool:
        if self.tree.program.num_columns > TINY_MODEL:
            return False
        sizes = [node.program.num_columns for node in self.given.nodes]
        return len(sizes) == 1 or (max(sizes) <= TINY_BLOCK and sum(sizes) <= TINY_MODEL)

    @cached_property
    def _decision(self) -> tuple[str, str]:
        settings, tree = self.settings, self.tree
        if settings.method in STAR_METHODS and not tree.is_star:
            raise InputError(
                f"the method {settings.method!r} needs a star, and these {len(tree.nodes)} blocks form a "
                "deeper tree; use 'crg' or 'auto'"
            )
        if settings.method != "auto":
            return settings.method, "as asked"
        if len(tree.nodes) > 1 and not self.is_automatic:
            return "crg", "the settings choose parts of CRG"
        if self._is_tiny and len(self.given.nodes) > 1:
            return "monolithic", "the model is too small to gain from its blocks"
        if self._has_two_stages():
            return "lshaped", "a first stage, and general blocks that part once it is fixed"
        if len(tree.nodes) > 1 and not _is_lopsided(tree):
            return "crg", "a tree of blocks that share only binaries"
        if self.chooses_blocks and self._may_be_cut:
            return "crg", "the matrix can be cut into blocks that share only binaries"
        if len(tree.nodes) > 1:
            return "monolithic", "one block holds most of the variables"
        return "monolithic", "the model has no blocks that share only binaries"

    def _has_two_stages(self) -> bool:
        given = self.given
        if len(given.nodes) == 1 or not given.is_star or _is_lopsided(given):
            return False
        from treecrg.core.benders.method import obstacle

        if obstacle(given):
            return False
        if not given.program.binary.all():
            return True
        # With binaries alone, CRG is the better method wherever a kernel proves its bounds.
        return not all(choice.combinatorial for choice in self.choices) and not (
            self.tree.widest_boundary <= 64
            and all(choice.compiled and not choice.spreads_itself for choice in self.choices)
        )


def _is_lopsided(tree: Decomposition) -> bool:
    largest = max(node.program.num_columns for node in tree.nodes)
    return largest > _DOMINANT_SHARE * tree.program.num_columns


def plan(problem: Problem, settings: Settings, goal: Goal | None = None) -> Plan:
    partition = problem.partition if problem.partition is not None else detect(problem.model)
    return Plan(problem, partition, settings, goal or Goal())
