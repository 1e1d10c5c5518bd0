"""A scenario tree with probabilities, built in Python."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model import limits, probabilities
from treecrg.model.expressions.algebra import Array, Variable
from treecrg.model.expressions.variables import total
from treecrg.model.model import Model, Sense, build_model, require_distinct
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.problem import Block, Problem, flat_problem, shared_domains, stacked
from treecrg.model.scenario_matrix import staged_form
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.incidence import spans, starts_of


@attrs.frozen(eq=False, init=False)
class Scenario:
    """A node of a scenario tree. The root is the first stage.

    A variable is decided in the first node on the way from the root that uses its name, and the nodes below
    share it. Other branches have their own. Outside the root, the solution calls it `name@node`.

    Args:
        block: The node's name, rows and costs. The costs are weighted by the probability of reaching it.
        probability: Of this node, given its parent. Those of a node's children sum to 1.
        children: The nodes of the next stage. One Scenario may stand under several parents.
        decides: Variables, or arrays of them, that are decided here although `block` does not use them.
    """

    name: str
    probability: float
    children: tuple["Scenario", ...] = attrs.field(repr=False)
    _model: Model = attrs.field(repr=False)
    _declared: frozenset[str] = attrs.field(repr=False)
    _size: int = attrs.field(repr=False)
    _height: int = attrs.field(repr=False)

    def __init__(
        self,
        block: Block,
        probability: float = 1.0,
        children: Iterable["Scenario"] = (),
        *,
        decides: Iterable[Variable | Array] = (),
    ) -> None:
        if not isinstance(block, Block):
            raise InputError(f"a scenario needs a Block, not {block!r}")
        share = probabilities.probability(block.name, probability)
        below = _listed(
            children, Scenario, f"the children of {block.name!r} must be a list of Scenario objects"
        )
        if below:
            probabilities.require_distribution(
                [child.probability for child in below], f"the children of {block.name!r}"
            )
            require_distinct([child.name for child in below], f"children of {block.name!r}")
        complaint = f"what {block.name!r} decides must be a list of Variable objects, or of arrays of them"
        listed = [decides] if isinstance(decides, Array) else decides
        model, declared = _including(block, _listed(listed, Variable | Array, complaint))
        size = 1 + sum(child._size for child in below)
        height = max((child._height + 1 for child in below), default=0)
        self.__attrs_init__(block.name, share, below, model, declared, size, height)

    def to_problem(self, *, sense: Sense = "min", name: str = "") -> Problem:
        """The problem of the best expected objective over the tree of which this is the root."""
        if self.probability != 1:
            raise InputError(f"the root {self.name!r} has probability {self.probability:g}, not 1")
        if self._size > limits.SCENARIOS:
            raise InputError(f"the scenario tree has {self._size:,} nodes; the limit is {limits.SCENARIOS:,}")
        notes: list[str] = []
        nodes = _unfold(self, notes)
        names, models = [node.name for node in nodes], [node.scenario._model for node in nodes]
        parents, weights = (
            np.array([node.parent for node in nodes]),
            np.array([node.weight for node in nodes]),
        )
        require_distinct(names, "blocks")
        matrix, variables, rows, columns = staged_form(names, models, parents)
        widths, every = np.array([len(model.variables) for model in models]), np.arange(len(nodes))
        first = columns >= np.repeat(matrix.first_columns[:-1], widths)
        costs, constants = stacked(models, "cost"), np.array([model.constant for model in models])
        model = build_model(
            variables=variables,
            rows=rows,
            cost=np.bincount(columns, np.repeat(weights, widths) * costs, len(variables)).astype(
                float, copy=False
            ),
            **shared_domains(names, models, variables, columns, first),
            matrix=matrix,
            row_lower=stacked(models, "row_lower"),
            row_upper=stacked(models, "row_upper"),
            sense=sense,
            constant=sum((weights * constants).tolist(), 0.0),
            name=name,
        )
        own = sparse.csr_array((costs, columns, starts_of(widths)), (len(nodes), len(variables)))
        notes += _early_decisions(nodes, own, matrix, variables)
        own.eliminate_zeros()
        partition = Partition(
            names=names,
            row_block=np.repeat(every, np.diff(matrix.first_rows)),
            column_block=np.repeat(every, np.diff(matrix.first_columns)),
            parents=parents,
            source="scenarios",
            probabilities=weights,
            objectives=sparse.hstack([own, sparse.csr_array(constants[:, None])], "csr"),
            labels=names,
        )
        return flat_problem(model, partition, notes)


@attrs.define
class _Node:
    scenario: Scenario
    parent: int
    weight: float
    name: str


def _unfold(root: Scenario, notes: list[str]) -> list[_Node]:
    """The nodes, parents first. Those whose names repeat are named by their path from the root."""
    nodes = [_Node(root, UNASSIGNED, 1.0, root.name)]
    for index, node in enumerate(nodes):
        if children := node.scenario.children:
            given, of = [child.probability for child in children], f"the children of {node.name!r}"
            shares = zip(children, probabilities.normalised(given, of, notes, root._height), strict=True)
            nodes.extend(_Node(child, index, node.weight * share, child.name) for child, share in shares)
    uses = Counter(node.name for node in nodes)
    for node in nodes[1:]:
        if uses[node.name] > 1 and node.parent > 0:
            node.name = f"{nodes[node.parent].name}/{node.name}"
    return nodes


def _early_decisions(
    nodes: Sequence[_Node], costs: sparse.csr_array, matrix: StagedMatrix, variables: Sequence[str]
) -> list[str]:
    """A note on a variable that looks like a later node's, but that a row has made an earlier one decide.

    Args:
        costs: Each node has an entry, which may be zero, for each variable that it uses.
    """
    forks = np.flatnonzero([len(node.scenario.children) > 1 for node in nodes])
    columns = spans(matrix.first_columns[forks], matrix.first_columns[forks + 1])
    owner, uses = np.repeat(forks, np.diff(matrix.first_columns)[forks]), costs[:, columns].tocoo()
    is_own = uses.row == owner[uses.col]
    here, later = (np.bincount(uses.col, abs(uses.data) * at, len(owner)) > 0 for at in (is_own, ~is_own))
    in_one_child = np.bincount(uses.col, minlength=len(owner)) == 2
    for column in np.flatnonzero(~here & (later | in_one_child)).tolist():
        node = nodes[owner[column]]
        name = variables[columns[column]].removesuffix(f"@{node.name}")
        if name not in node.scenario._declared:
            return [
                f"{name!r} is in a row of {node.name!r}, so it is decided there, before the outcome is "
                "known; if that is meant, list it in decides="
            ]
    return []


def _including(block: Block, decided: Sequence[Variable | Array]) -> tuple[Model, frozenset[str]]:
    """The block's model with a column for each of the variables, and their names."""
    if not decided:
        return block._model, frozenset()
    mentions = total(0 * (each.sum() if isinstance(each, Array) else each) for each in decided)
    declared = Block(f"{block.name} (decides)", objective=mentions)
    model = attrs.evolve(Problem([block, declared]).model, rows=block._model.rows)
    return model, frozenset(declared._model.variables)


def _listed(items: Any, kind: Any, complaint: str) -> tuple[Any, ...]:
    found = tuple(items) if isinstance(items, Iterable) else None
    if found is None or not all(isinstance(item, kind) for item in found):
        raise InputError(complaint)
    return found
