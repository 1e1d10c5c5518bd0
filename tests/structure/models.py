"""Models with a known structure: generated and shuffled, or written out block by block."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.expressions.algebra import to_expression
from treecrg.model.expressions.assembly import model_from_rows
from treecrg.model.model import build_model
from treecrg.model.partition import UNASSIGNED, Partition


@attrs.define
class Sketch:
    """A model under construction. Its costs are random, and nothing is promised about feasibility."""

    rng: np.random.Generator
    upper: list = attrs.Factory(list)
    integer: list = attrs.Factory(list)
    rows: list = attrs.Factory(list)

    def variables(self, count, upper=1, integer=True):
        self.upper += [upper] * count
        self.integer += [integer] * count
        return np.arange(len(self.upper) - count, len(self.upper))

    def row(self, columns, values=1, lower=-np.inf, upper=np.inf):
        self.rows.append((np.asarray(columns), np.broadcast_to(values, len(columns)), lower, upper))

    def costs(self, order):
        return self.rng.integers(-9, 10, len(order))

    def shuffled(self):
        columns, values, lower, upper = zip(
            *(self.rows[i] for i in self.rng.permutation(len(self.rows))), strict=True
        )
        count = len(self.upper)
        order = self.rng.permutation(count)
        starts = np.cumsum([0, *map(len, columns)])
        matrix = sparse.csr_array(
            (np.concatenate(values), np.concatenate(columns), starts), (len(lower), count)
        )
        return build_model(
            variables=[f"v{column}" for column in range(count)],
            rows=[f"r{row}" for row in range(len(lower))],
            cost=self.costs(order),
            lower=0,
            upper=np.array(self.upper)[order],
            integer=np.array(self.integer)[order],
            matrix=matrix[:, order],
            row_lower=lower,
            row_upper=upper,
        )


def graphs_on_a_tree(shape, width, seed, blocks=15, nodes=100, edges=743, dominating=False, copies=False):
    """A random graph in each block, with stable-set or dominating-set rows."""
    sketch = Sketch(rng := np.random.default_rng(seed))
    held = [sketch.variables(nodes)]
    for block in range(1, blocks):
        parent = {"star": 0, "path": block - 1, "binary": (block - 1) // 2, "random": rng.integers(block)}[
            shape
        ]
        shared = (
            rng.choice(held[parent], width, replace=False) if shape == "random" else held[parent][-width:]
        )
        if copies:
            originals, shared = shared, sketch.variables(width)
            for pair in zip(originals, shared, strict=True):
                sketch.row(pair, [1, -1], 0, 0)
        held.append(np.append(shared, sketch.variables(nodes - width)))
    pairs = np.transpose(np.triu_indices(nodes, 1))
    for variables in held:
        graph = variables[rng.choice(pairs, edges, replace=False)]
        if dominating:
            for node in variables:
                sketch.row(np.union1d(graph[(graph == node).any(axis=1)], node), lower=1)
        else:
            for edge in graph:
                sketch.row(edge, upper=1)
    return sketch.shuffled()


def add_recourse(sketch, facilities, clients, binary):
    """Assign clients to open facilities; capacity can be bought."""
    served = sketch.variables(clients * len(facilities), integer=binary).reshape(clients, -1)
    for choices in served:
        sketch.row(choices, lower=1, upper=1)
    for facility, load in zip(facilities, served.T, strict=True):
        overflow = sketch.variables(1, upper=1 if binary else 50, integer=binary)
        sketch.row([facility, *overflow, *load], [-20, -20, *sketch.rng.integers(1, 9, clients)], upper=0)


def two_stage(scenarios, facilities=5, clients=12, binary=True, own=0):
    """A first stage with one row, on half of the facilities and on `own` continuous variables."""
    sketch = Sketch(np.random.default_rng(0))
    opened = sketch.variables(facilities)
    sketch.row([*opened[: facilities // 2 + 1], *sketch.variables(own, integer=False)], upper=2)
    for _ in range(scenarios):
        add_recourse(sketch, opened, clients, binary)
    return sketch.shuffled()


def multistage(nodes, branching, facilities, seed, binary=False, budget=True, clients=10):
    """Facilities stay open from each node of a scenario tree to its children."""
    sketch = Sketch(np.random.default_rng(seed))
    states = []
    for node in range(nodes):
        states.append(opened := sketch.variables(facilities))
        before = states[(node - 1) // branching] if node else []
        for pair in zip(opened, before, strict=False):
            sketch.row(pair, [1, -1], lower=0)
        if budget:
            sketch.row([*opened, *before], [1] * facilities + [-1] * len(before), upper=2)
        add_recourse(sketch, opened, clients, binary)
    return sketch.shuffled()


def unstructured(variables, rows, length, seed=0):
    sketch = Sketch(rng := np.random.default_rng(seed))
    sketch.variables(variables)
    for _ in range(rows):
        sketch.row(rng.choice(variables, length, replace=False), upper=1)
    return sketch.shuffled()


def partitioned(blocks, objective=0.0, *, parents=None, holds=None, sense="min"):
    """A model and its partition, from rows by block name. The name None is for linking rows.

    `parents` maps a block to its parent, and `holds` a block to variables that it holds without a row.
    """
    names, holds = [name for name in blocks if name is not None], holds or {}
    number = {name: block for block, name in enumerate(names)} | {None: UNASSIGNED}
    rows = {f"{name}_{i}": row for name, own in blocks.items() for i, row in enumerate(own)}
    pinned = [variable for own in holds.values() for variable in own]
    model = model_from_rows(rows, to_expression(objective if sense == "min" else -objective), pinned)
    home = {variable.name: number[name] for name, own in holds.items() for variable in own}
    return attrs.evolve(model, sense=sense), Partition(
        names=names,
        row_block=np.array([number[name] for name, own in blocks.items() for _ in own], dtype=int),
        column_block=np.array([home.get(name, UNASSIGNED) for name in model.variables]) if holds else None,
        parents=None if parents is None else np.array([number[parents.get(name)] for name in names]),
        source="dec",
    )
