"""The marks that mpi-sppy reads on a scenario's model. They are plain attributes, so it is never imported."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

from pyomo.core import value

from treecrg.adapters.pyomo.arguments import label
from treecrg.adapters.pyomo.stages import ROOT, Node
from treecrg.errors import InputError
from treecrg.model.scenarios import PROBABILITY_TOLERANCE, require_probability


def has_nodes(model: Any) -> bool:
    return getattr(model, "_mpisppy_node_list", None) is not None


def has_probability(model: Any) -> bool:
    return getattr(model, "_mpisppy_probability", None) is not None


def scenarios_in(model: Any) -> dict[str, Any] | None:
    """The blocks of an extensive form that mpi-sppy made, and None for any other model."""
    blocks = {name: model.component(name) for name in getattr(model, "_ef_scenario_names", ())}
    return blocks if blocks and all(block is not None for block in blocks.values()) else None


def probabilities(models: Mapping[Hashable, Any], notes: list[str]) -> dict[Hashable, float] | None:
    """None if no model has one. As in mpi-sppy's extensive form, they are scaled to sum to 1."""
    if not any(map(has_probability, models.values())):
        return None
    given = {key: getattr(model, "_mpisppy_probability", None) for key, model in models.items()}
    if all(isinstance(mark, str) and mark == "uniform" for mark in given.values()):
        return dict.fromkeys(models, 1 / len(models))
    found = {}
    for key, mark in given.items():
        if mark is None or (isinstance(mark, str) and mark == "uniform"):
            raise InputError(
                f"scenario {label(key)!r} has no number as its _mpisppy_probability, as others do"
            )
        found[key] = value(mark, exception=False) if hasattr(mark, "is_expression_type") else mark
        require_probability(label(key), found[key])
    if not (whole := math.fsum(found.values())):
        raise InputError("every scenario's _mpisppy_probability is 0")
    if abs(whole - 1) > PROBABILITY_TOLERANCE:
        notes.append(
            f"the scenarios' _mpisppy_probability sum to {whole:.9g}, so they are scaled to sum to 1"
        )
    return {key: float(share / whole) for key, share in found.items()}


class Nodes:
    """A node's variables are joined by their positions in its lists, and named as in its first scenario."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, bool], list[str]] = {}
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
        return [
            Node(
                node.name,
                str(node.name) if stage else ROOT,
                self._named(node, False) + self._named(node, True),
            )
            for stage, node in enumerate(nodes)
        ]

    def _named(self, node: Any, supplementary: bool) -> list[tuple[Any, str]]:
        listed = (
            getattr(node, "nonant_ef_suppl_vardata_list", ()) if supplementary else node.nonant_vardata_list
        )
        # Surrogates only guide mpi-sppy's iterations. Its extensive form does not join them.
        surrogates = set() if supplementary else set(map(id, getattr(node, "surrogate_vardatas", ())))
        variables = [variable for variable in listed if id(variable) not in surrogates]
        if (node.name, supplementary) not in self._names:
            self._names[node.name, supplementary] = [variable.name for variable in variables]
        names = self._names[node.name, supplementary]
        if len(variables) != len(names):
            raise InputError(
                f"its node {node.name!r} lists {len(variables)} variables, but {len(names)} elsewhere"
            )
        return list(zip(variables, names, strict=True))
