"""The loop's state in a checkpoint: columns, rows and multipliers, in terms that any pricer can take up."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from treecrg.core.crg.functions import Row
from treecrg.core.crg.masters.protocol import Duals
from treecrg.core.crg.provisional import Provisional
from treecrg.core.crg.workspace import Workspace
from treecrg.encodings.products import product_of
from treecrg.encodings.protocol import Product
from treecrg.model.decomposition import Origins
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.runtime.checkpoint_state import State

GIVEN, CHOSEN = "crg", "crg on chosen blocks"
"""The names of the state in a checkpoint, by whose blocks it is in terms of."""


def remember(space: Workspace, duals: Duals) -> None:
    """Leave the state for the next checkpoint. The multipliers must be those of the present rows."""
    if vault := space.monitor.vault:
        columns = [pool.columns[np.isfinite(pool.costs)] for pool in space.pools]
        vault.deposit(space.name, partial(_state, space, columns, space.coupling.rows, duals))


def resume(space: Workspace, with_products: bool) -> None:
    """Take up an earlier run's solution and state. Its rows too, if the encoding has products."""
    monitor = space.monitor
    if not monitor.vault:
        return
    if state := monitor.vault.earlier.get(space.name):
        multipliers = state["multipliers"]
        if with_products:
            space.coupling.add(rows_from(state))
        temperature, rounds = float(state["temperature"]), int(state.get("rounds", 0))
        space.first_duals = Duals(multipliers[: len(space.coupling)], temperature, rounds)
        for prefix, pricer in _learners(space).items():
            if own := {name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)}:
                pricer.recall(own)
        for block in space.blocks:
            space.budget.check()
            _load_columns(space, block, state[f"variables/{block}"], state[f"columns/{block}"])
    if space.refiner.rising:
        # General blocks may learn a great deal before the first round, if they are listed outright.
        remember(space, space.first_duals)
    if monitor.has_solution:
        space.best_columns = space.adopt(Origins(space.tree).values(monitor.values))


def rows_state(space: Workspace, rows: Sequence[Row], multipliers: Floats) -> dict[str, np.ndarray]:
    """Rows of a user's encoding are left out, as their keys can be any object."""
    first = space.coupling.num_linear
    products = [(first + at, edge, key) for at, (edge, key) in enumerate(rows) if isinstance(key, Product)]
    literals = np.zeros((len(products), space.tree.widest_boundary), dtype=np.int8)
    for signs, (_, _, key) in zip(literals, products, strict=True):
        signs[list(key.ones)], signs[list(key.zeros)] = 1, -1
    return {
        "edges": np.array([edge for _, edge, _ in products], dtype=int),
        "literals": literals,
        "multipliers": multipliers[[*range(first), *(at for at, _, _ in products)]],
    }


def rows_from(state: State) -> list[Row]:
    pairs = zip(state["edges"].tolist(), state["literals"], strict=True)
    return [(edge, product_of(signs > 0, signs < 0)) for edge, signs in pairs]


def _state(space: Workspace, columns: list[Words], rows: list[Row], duals: Duals) -> State:
    state = rows_state(space, rows, duals.multipliers)
    state |= {"temperature": np.array(duals.temperature), "rounds": np.array(duals.rounds)}
    for block, (node, pricer) in enumerate(zip(space.tree.nodes, space.pricers, strict=True)):
        if block in space.refiner.rising:  # Where costs may still rise, only the keys are known.
            variables, found = pricer.keys, unpack(columns[block], len(pricer.keys))
        else:
            variables = np.arange(node.program.num_columns)
            found = np.array([own for own in map(pricer.solution, columns[block]) if own is not None])
        values = found.reshape(len(found), len(variables))
        state[f"variables/{block}"] = variables
        state[f"columns/{block}"] = values.astype(bool) if node.program.binary[variables].all() else values
    for prefix, learner in _learners(space).items():
        state |= {prefix + name: array for name, array in learner.learned().items()}
    return state


def _learners(space: Workspace) -> dict[str, Provisional]:
    return {f"lower/{pricer.subject}/": pricer for pricer in space.refiner.rising.values()}


def _load_columns(space: Workspace, block: int, variables: Indices, stored: Floats) -> None:
    """Each column is checked against the block's rows, and its cost comes from the pricer."""
    program, pricer = space.tree.nodes[block].program, space.pricers[block]
    known = np.isin(np.arange(program.num_columns), variables)
    if not (known[pricer.keys] if block in space.refiner.rising else known).all():
        return
    checked = program.restricted(np.flatnonzero(abs(program.matrix) @ ~known == 0), variables)
    columns = []
    for part in filter(checked.is_feasible, stored.astype(float)):
        values = np.zeros(program.num_columns)
        values[variables] = part
        columns.append(pricer.adopt(values))
    space.pools[block].add(np.array(columns))
