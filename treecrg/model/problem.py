"""The problem as users build it: named blocks that share variables by name."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.algebra import Array, Operand, Row, Rows, Variable
from treecrg.model.expressions.assembly import model_of
from treecrg.model.model import Model, Sense, about, as_matrix, build_model, require_distinct
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.sharing import sharing
from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.stretches import stretches


@attrs.frozen(eq=False, init=False, repr=False)
class Block:
    """A mixed-integer program of its own: rows, and its part of the objective.

    `rows` is a list, or a mapping from names, of rows and of arrays of rows. The problem's objective is the
    sum of its blocks'.
    """

    name: str
    _model: Model
    # The variables past this many only met zeros in a product of arrays, so they tie it to no other block.
    _held: int

    def __init__(
        self,
        name: str,
        rows: Iterable[Row | Rows] | Mapping[str, Row | Rows] | Rows = (),
        objective: "Operand | Array" = 0.0,
    ) -> None:
        with about("block", name):
            rows = [rows] if isinstance(rows, Rows) else rows
            if not isinstance(rows, Iterable):
                raise InputError("the rows must be a list, or a mapping from names to rows")
            named = dict(rows) if isinstance(rows, Mapping) else {str(i): row for i, row in enumerate(rows)}
            model, held = model_of(named, objective)
        self.__attrs_init__(str(name), sharing(model), held)

    def __repr__(self) -> str:
        return f"<Block {self.name!r}: {_size(self._model)}>"

    @classmethod
    def from_arrays(
        cls,
        name: str,
        *,
        variables: Sequence[str],
        matrix: Any,
        cost: ArrayLike = 0.0,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Self:
        """A block with the rows `row_lower <= matrix @ x <= row_upper`; the matrix is dense or sparse."""
        with about("block", name):
            matrix = as_matrix(matrix)
            model = build_model(
                variables=[Variable(variable).name for variable in variables],
                rows=[str(row) for row in range(matrix.shape[0])],
                cost=cost,
                lower=lower,
                upper=upper,
                integer=integer,
                matrix=matrix,
                row_lower=row_lower,
                row_upper=row_upper,
            )
        block = cls.__new__(cls)
        block.__attrs_init__(str(name), sharing(model), len(model.variables))
        return block


@attrs.frozen(eq=False, init=False, repr=False)
class Problem:
    """Blocks that share variables by name.

    The tree is found from the shared variables, unless `tree` gives it as pairs of block names or as a
    networkx graph; its root is then the first block. The attributes are treecrg's own, not public.
    """

    model: Model
    partition: Partition | None
    notes: tuple[str, ...]

    def __init__(
        self,
        blocks: Iterable[Block],
        *,
        sense: Sense = "min",
        constant: float = 0.0,
        tree: Iterable[tuple[str, str]] | None = None,
        name: str = "",
    ) -> None:
        blocks = list(blocks) if isinstance(blocks, Iterable) else []
        if not blocks or not all(isinstance(block, Block) for block in blocks):
            raise InputError("a problem needs a list of one or more Block objects")
        if not isinstance(constant, Real):
            raise InputError(f"the objective's constant must be a number, not {constant!r}")
        model, partition = _joined(blocks, sense, constant, name)
        if tree is not None:
            partition = attrs.evolve(partition, parents=_parents(partition.names, tree))
        self.__attrs_init__(model, partition, ())

    def __repr__(self) -> str:
        blocks = "" if self.partition is None else f"{len(self.partition.names)} blocks, "
        return f"<Problem: {blocks}{_size(self.model)}>"


def _size(model: Model) -> str:
    return f"{len(model.variables)} variables, {len(model.rows)} rows"


def flat_problem(model: Model, partition: Partition | None = None, notes: Iterable[str] = ()) -> Problem:
    """A problem from a flat model. Without a partition, the blocks are detected when it is solved."""
    problem = Problem.__new__(Problem)
    problem.__attrs_init__(model, partition, tuple(notes))
    return problem


def stacked(models: Sequence[Model], field: str) -> Any:
    """One of the programs' vectors, model after model."""
    return np.concatenate([getattr(model.program, field) for model in models])


def shared_domains(
    names: Sequence[str],
    models: Sequence[Model],
    variables: Sequence[str],
    column: Indices,
    first: Indices | Flags,
) -> dict[str, Any]:
    """As `build_model` takes them. The blocks must agree.

    Args:
        column: The place among the variables of each block's own, block after block.
        first: Where in `column` each variable first appears, as places or as flags.
    """
    domains, differs = {}, np.zeros(len(column), dtype=bool)
    for field in ("lower", "upper", "integer"):
        own = stacked(models, field)
        domains[field] = own[first]
        for flags, values, places in stretches(differs, own, column):
            flags |= values != domains[field][places]
    for at in np.flatnonzero(differs):
        ends = np.cumsum([len(model.variables) for model in models])
        one, other = np.searchsorted(ends, [np.argmax(column == column[at]), at], side="right")
        raise InputError(
            f"variable {variables[column[at]]!r} differs in type or bounds between blocks "
            f"{names[one]!r} and {names[other]!r}"
        )
    return domains


def _joined(blocks: Sequence[Block], sense: Sense, constant: float, name: str) -> tuple[Model, Partition]:
    """The blocks' flat model, whose variables are in the order in which they first appear."""
    names, models = [block.name for block in blocks], [block._model for block in blocks]
    require_distinct(names, "blocks")
    index: dict[str, int] = {}
    column = np.array(
        [index.setdefault(v, len(index)) for model in models for v in model.variables], dtype=int
    )
    variables = list(index)
    places = np.split(column, np.cumsum([len(model.variables) for model in models])[:-1])
    holder = np.repeat(np.arange(len(blocks)), [len(place) for place in places])
    first = np.flatnonzero(np.diff(np.maximum.accumulate(column), prepend=-1))
    parts = [model.program.matrix for model in models]
    starts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]).cumsum()
    indices = np.concatenate([place[part.indices] for part, place in zip(parts, places, strict=True)])
    data = np.concatenate([part.data for part in parts])
    model = build_model(
        variables=variables,
        rows=[f"{block.name}.{row}" for block in blocks for row in block._model.rows],
        cost=np.bincount(column, stacked(models, "cost"), len(variables)),
        **shared_domains(names, models, variables, column, first),
        matrix=sparse.csr_array((data, indices, starts), (len(starts) - 1, len(variables))),
        row_lower=stacked(models, "row_lower"),
        row_upper=stacked(models, "row_upper"),
        sense=sense,
        constant=constant + sum(model.constant for model in models),
        name=name,
        variables_differ=True,
    )
    held = np.concatenate([np.arange(len(block._model.variables)) < block._held for block in blocks])
    if not held.all():
        really_held, first_held = np.unique(column[held], return_index=True)
        first[really_held] = np.flatnonzero(held)[first_held]
    row_block = np.repeat(np.arange(len(blocks)), [len(model.rows) for model in models])
    return model, Partition(names=names, row_block=row_block, column_block=holder[first], source="blocks")


def _parents(names: Sequence[str], tree: Any) -> Indices:
    import networkx as nx

    try:
        graph = nx.Graph(tree)
    except (nx.NetworkXError, TypeError):
        raise InputError("the tree must be pairs of block names, or a networkx graph") from None
    index = {name: block for block, name in enumerate(names)}
    for stranger in graph.nodes - index.keys():
        raise InputError(f"the tree names {stranger!r}, which is not a block")
    graph.add_nodes_from(names)
    if not nx.is_tree(graph):
        raise InputError("the tree must connect all blocks and have no cycle")
    parents = np.full(len(names), UNASSIGNED)
    for parent, child in nx.bfs_edges(graph, names[0]):
        parents[index[child]] = index[parent]
    return parents
