"""Finds a problem's tree, and chooses the method for it."""

import attrs

from treecrg.core.problem import Problem
from treecrg.core.settings import Settings
from treecrg.core.tree import Tree
from treecrg.structure import build_tree, detect


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    tree: Tree
    method: str
    reason: str
    pricers: list[str]


def plan(problem: Problem, settings: Settings) -> Plan:
    tree = build_tree(problem.model, problem.partition or detect(problem.model))
    method = "crg" if settings.method == "auto" else settings.method
    return Plan(tree=tree, method=method, reason="", pricers=["" for _ in tree.nodes])
