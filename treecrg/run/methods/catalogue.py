"""Every method: whether it fits a model, why `auto` would take it, and the blocks that it works on."""

from typing import Protocol

import numpy as np

from treecrg.model.decomposition import Decomposition
from treecrg.run.findings import Findings

DOMINANT_SHARE = 0.7
"""A block with more of the variables leaves too little to gain from the others."""


class Method(Protocol):
    name: str
    is_repeatable: bool
    """Whether it soon has a bound by itself, so that no clock need start an opening beside it."""

    def entry(self, findings: Findings) -> str:
        """Its `run(plan, backends, monitor, cluster)`, by name, so that only what runs is imported."""

    def misfit(self, findings: Findings) -> str | None:
        """Why it cannot solve the model, if it cannot."""

    def appeal(self, findings: Findings) -> str | None:
        """Why `auto` takes it, if it does."""

    def blocks(self, findings: Findings) -> Decomposition: ...


class _OnTheTree:
    name, is_repeatable = "", False

    def entry(self, findings: Findings) -> str:
        return f"treecrg.run.methods.{self.name}:run"

    def misfit(self, findings: Findings) -> str | None:
        return None

    def appeal(self, findings: Findings) -> str | None:
        return None

    def blocks(self, findings: Findings) -> Decomposition:
        return findings.tree


class _OnAStar(_OnTheTree):
    def misfit(self, findings: Findings) -> str | None:
        blocks = self.blocks(findings)
        return (
            None
            if blocks.is_star
            else f"needs a star, and these {len(blocks.nodes)} blocks form a deeper tree"
        )


class Scenario(_OnAStar):
    name = "scenario"

    def entry(self, findings: Findings) -> str:
        return "treecrg.study.baselines.scenario:run"


class LShaped(_OnAStar):
    name, is_repeatable = "lshaped", True

    def entry(self, findings: Findings) -> str:
        if findings.settings.preset == "paper":
            return "treecrg.study.baselines.lshaped.method:run"
        return "treecrg.run.methods.nested:run" if is_nested(findings) else super().entry(findings)

    def misfit(self, findings: Findings) -> str | None:
        return None if is_nested(findings) else super().misfit(findings)

    def appeal(self, findings: Findings) -> str | None:
        if findings.is_automatic and is_nested(findings) and not findings.is_tiny:
            widths = np.diff(findings.staging.matrix.first_columns)
            return "linear blocks on a tree" if widths.max() <= DOMINANT_SHARE * widths.sum() else None
        given = findings.given
        if (
            not findings.is_automatic
            or findings.is_tiny
            or not _is_split(given)
            or not _has_two_stages(given)
        ):
            return None
        if given.program.binary.all() and _has_quick_pricing(findings):
            return None
        return "a first stage, and general blocks that part once it is fixed"

    def blocks(self, findings: Findings) -> Decomposition:
        """Merging the blocks that share continuous variables leaves a star that it can close."""
        keeps_them = findings.settings.preset != "paper" and (
            findings.is_linear or _has_two_stages(findings.given)
        )
        return findings.given if keeps_them else findings.tree


class Crg(_OnTheTree):
    name = "crg"

    def appeal(self, findings: Findings) -> str | None:
        if len(findings.tree.nodes) > 1 and not findings.is_automatic:
            return "the settings choose parts of CRG"
        if findings.is_tiny and len(findings.given.nodes) > 1:
            return None
        if _is_split(findings.tree):
            return "a tree of blocks that share only binaries"
        if findings.chooses_blocks and findings.may_be_cut:
            return "the matrix can be cut into blocks that share only binaries"
        return None


class Monolithic(_OnTheTree):
    name, is_repeatable = "monolithic", True

    def appeal(self, findings: Findings) -> str:
        if findings.is_tiny and len(findings.given.nodes) > 1:
            return "the model is too small to gain from its blocks"
        if len(findings.tree.nodes) > 1:
            return "one block holds most of the variables"
        return "the model has no blocks that share only binaries"


METHODS: dict[str, Method] = {method.name: method for method in (LShaped(), Crg(), Scenario(), Monolithic())}
"""`auto` takes the first that appeals."""


def is_nested(findings: Findings) -> bool:
    """A star with integers is left to the search tree, and so is a tiny one, whose LPs need no kernel."""
    if findings.settings.preset == "paper":
        return False
    if not findings.is_linear:
        return not findings.given.is_star and findings.has_whole_root
    return not (findings.is_tiny and findings.settings.pricing != "kernels" and findings.given.is_star)


def _is_split(blocks: Decomposition) -> bool:
    largest = max(node.program.num_columns for node in blocks.nodes)
    return len(blocks.nodes) > 1 and largest <= DOMINANT_SHARE * blocks.program.num_columns


def _has_two_stages(blocks: Decomposition) -> bool:
    if not blocks.is_star:
        return False
    from treecrg.subproblems.recourse.form import obstacle

    return not obstacle(blocks)


def _has_quick_pricing(findings: Findings) -> bool:
    """With binaries alone, CRG is the better method wherever a kernel proves its bounds."""
    choices, fits_a_word = findings.choices, findings.tree.widest_boundary <= np.iinfo(np.uint64).bits
    return all(choice.combinatorial for choice in choices) or (
        fits_a_word and all(choice.compiled and not choice.spreads_itself for choice in choices)
    )
