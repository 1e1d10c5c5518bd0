"""Finds a problem's tree, and chooses a method and pricers for it."""

from collections import Counter
from functools import cached_property

import attrs
import numpy as np

from treecrg.baselines.lshaped.table import WIDEST
from treecrg.errors import InputError
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem
from treecrg.model.tree import Tree
from treecrg.pricers.choice import Choice, Kind, choose
from treecrg.run.settings import PRESETS, STAR_METHODS, Settings
from treecrg.structure import build_tree, detect, given_tree

TINY_BLOCK, TINY_MODEL = 12, 200
"""Up to so many variables, the backend finishes before the kernels have loaded."""
_DOMINANT_SHARE = 0.7
_WIDEST_SHARE = 0.7
_SMALL_FIRST_STAGE = 0.4


@attrs.frozen(eq=False, slots=False)
class Plan:
    problem: Problem
    partition: Partition | None
    tree: Tree
    settings: Settings

    @cached_property
    def given(self) -> Tree:
        """The blocks as given or detected, whatever they share."""
        return given_tree(self.problem.model, self.partition)

    @property
    def method(self) -> str:
        return self._decision[0]

    @property
    def reason(self) -> str:
        return self._decision[1]

    @property
    def pricers(self) -> list[str]:
        """How CRG prices each block."""
        return [choice.kind.value for choice in self.choices]

    @property
    def is_automatic(self) -> bool:
        """Whether the user left the method to us, and asked for nothing that only CRG has."""
        settings = self.settings
        untuned = all(settings.part(part) == value for part, value in PRESETS["fast"].items())
        return settings.method == "auto" and settings.encoding == "auto" and untuned

    @property
    def uses_kernels(self) -> bool:
        pricing = self.settings.part("pricing")
        return pricing == "kernels" or (pricing == "auto" and len(self.tree.nodes) > 1 and not self._is_tiny)

    @cached_property
    def choices(self) -> list[Choice]:
        tree, products = self.tree, isinstance(self.settings.encoding, str)
        blocks = [(node.program, tree.shared_in(block)) for block, node in enumerate(tree.nodes)]
        if self.uses_kernels:
            return [choose(*block, products=products) for block in blocks]
        return [Choice(Kind.MIP, *block) for block in blocks]

    @cached_property
    def _sizes(self) -> list[int]:
        return [node.program.num_columns for node in self.tree.nodes]

    @property
    def _is_tiny(self) -> bool:
        return max(self._sizes) <= TINY_BLOCK and sum(self._sizes) <= TINY_MODEL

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
        if len(tree.nodes) == 1:
            return "monolithic", "the model has no blocks that share only binaries"
        if not self.is_automatic:
            return "crg", "the settings choose parts of CRG"
        if self._is_tiny:
            return "monolithic", "the model is too small to gain from its blocks"
        if max(self._sizes) > _DOMINANT_SHARE * tree.program.num_columns:
            return "monolithic", "one block holds most of the variables"
        if tree.shared.mean() > _WIDEST_SHARE and max(self._sizes) > 2 * TINY_BLOCK:
            return "monolithic", "most variables are shared, so the boundaries are too wide"
        return self._for_star() or self._for_tree()

    def _for_star(self) -> tuple[str, str] | None:
        tree = self.tree
        if not tree.is_star:
            return None
        shared = int(tree.shared.sum())
        # Without a kernel, the products of a wide boundary make every exact pricing a hard MIP.
        searchable = {Kind.PACKING, Kind.COVERING} | ({Kind.BINARY} if shared <= 2 * WIDEST else set())
        if tree.program.binary.all() and all(choice.kind in searchable for choice in self.choices):
            return None
        if shared <= WIDEST:
            return "lshaped", f"a star of general blocks around {shared} binaries"
        entries = np.array([node.program.matrix.nnz for node in tree.nodes])
        if entries[tree.hub] <= _SMALL_FIRST_STAGE * tree.program.matrix.nnz and len(tree.nodes) > 10:
            return "lshaped", "a star of many general blocks around a small first stage"
        return "monolithic", "the first stage is too wide, and too large a part of the model, to cut off"

    def _for_tree(self) -> tuple[str, str]:
        slow = Counter(self.pricers)[Kind.MIP]
        if slow:
            return "monolithic", f"{slow} of the general blocks have boundaries too wide for a kernel"
        return "crg", "a tree of blocks that kernels can price"


def plan(problem: Problem, settings: Settings) -> Plan:
    partition = problem.partition if problem.partition is not None else detect(problem.model)
    return Plan(problem, partition, build_tree(problem.model, partition), settings)
