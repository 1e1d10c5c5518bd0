"""The marks that mpi-sppy reads on a scenario's model. They are plain attributes, so it is never imported."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value

from treecrg.adapters.pyomo.content import label
from treecrg.adapters.pyomo.stages import ROOT, Node
from treecrg.errors import InputError
from treecrg.model.probabilities import normalised, probability


def has_nodes(model: Any) -> bool:
    return getattr(model, "_mpisppy_node_list", None) is not None


def probability_mark(model: Any) -> Any:
    return getattr(model, "_mpisppy_probability", None)


def scenarios_in(model: Any) -> dict[str, Any] | None:
    """The blocks of an extensive form that mpi-sppy made, and None for any other model."""
    blocks = {name: model.component(name) for name in getattr(model, "_ef_scenario_names", ())}
    return blocks if blocks and all(block is not None for block in blocks.values()) else None


def probabilities(models: Mapping[Hashable, Any], notes: list[str]) -> dict[Hashable, float] | None:
    """None if no model has one. As in mpi-sppy's extensive form, they may have any sum."""
    marks = {label(key): probability_mark(model) for key, model in models.items()}
    uniform = [isinstance(mark, str) and mark == "uniform" for mark in marks.values()]
    if all(mark is None for mark in marks.values()):
        return None
    if all(uniform):
        return dict.fromkeys(models, 1 / len(models))
    found = []
    for (name, mark), is_uniform in zip(marks.items(), uniform, strict=True):
        if mark is None or is_uniform:
            raise InputError(f"scenario {name!r} has no number as its _mpisppy_probability, as others do")
        number = value(mark, exception=False) if hasattr(mark, "is_expression_type") else mark
        found.append(probability(name, number))
    if not any(found):
        raise InputError("every scenario's _mpisppy_probability is 0")
    return dict(zip(models, normalised(found, "the scenarios", notes), strict=True))


class _Member(NamedTuple):
    """A variable of a node's list. `local` is its name within its scenario."""

    name: str
    local: str
    fixed: bool


class Nodes:
    """A node's variables are joined by their positions in its lists, and named as where they first appear."""

    def __init__(self) -> None:
        self.notes: dict[str, str] = {}
        """One of each kind."""
        self._first: dict[tuple[str, bool], list[_Member | None]] = {}
        self._root: str | None = None

    def path(self, model: Any) -> list[Node]:
        if not has_nodes(model):
            raise InputError("it has no _mpisppy_node_list; give every scenario one, or pass first_stage")
        nodes = list(model._mpisppy_node_list)
        if not nodes or not all(hasattr(node, "nonant_vardata_list") for node in nodes):
            raise InputError("its _mpisppy_node_list must be a list of mpi-sppy's ScenarioNode objects")
        self._root = self._root or nodes[0].name
        if nodes[0].name != self._root:
            raise InputError(f"its first node is {nodes[0].name!r}, and that of the others is {self._root!r}")
        path: list[Node] = []
        for node in nodes:
            joined = self._joined(model, node.name, False, self._without_dummies(model, node))
            joined += self._joined(model, node.name, True, getattr(node, "nonant_ef_suppl_vardata_list", []))
            path.append(Node(node.name, str(node.name) if path else ROOT, joined))
        return path

    def _without_dummies(self, model: Any, node: Any) -> list[Any]:
        """None stands for a surrogate, or a variable of probability 0: it only holds a place in the list."""
        listed, data = node.nonant_vardata_list, getattr(model, "_mpisppy_data", None)
        shares = np.ones(len(listed))
        if getattr(data, "has_variable_probability", False):
            shares = shares * getattr(data, "prob_coeff", {}).get(node.name, 1.0)
            self.notes["shares"] = "variable probabilities weigh no cost; a variable with 0 is not joined"
        dummies = set(map(id, getattr(node, "surrogate_vardatas", ())))
        return [v if p and id(v) not in dummies else None for v, p in zip(listed, shares, strict=True)]

    def _joined(self, model: Any, node: str, supplementary: bool, listed: list[Any]) -> list[tuple[Any, str]]:
        first = self._first.setdefault((node, supplementary), [None] * len(listed))
        if len(listed) != len(first):
            raise InputError(f"its node {node!r} lists {len(listed)} variables, but {len(first)} elsewhere")
        prefix = "" if model.parent_block() is None else f"{model.name}."
        known, joined = {member.local for member in first if member}, []
        for place, variable in enumerate(listed):
            if variable is None:
                continue
            own = _Member(name := variable.name, name.removeprefix(prefix), variable.fixed)
            other = first[place] = first[place] or own
            if own.local in known and (other is own or own.local != other.local):
                raise InputError(
                    f"its node {node!r} lists {own.local!r} at another place than other scenarios do; "
                    "list the variables in one order"
                )
            if own.local != other.local:
                self.notes["name"] = f"{name!r} is joined to {other.name!r}, which has its place in {node!r}"
            if own.fixed != other.fixed:
                self.notes["fixed"] = (
                    f"{other.name!r} is fixed in some scenarios, and so in all; "
                    "if it is a dummy of variable probability 0 there, mark it as a surrogate"
                )
            joined.append((variable, other.name))
        return joined
