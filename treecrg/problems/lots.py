"""Multistage capacitated lot sizing of several products, with setup times and lost sales."""

import numpy as np

from treecrg.errors import InputError
from treecrg.model.expressions.variables import binary, continuous
from treecrg.model.problem import Block, Problem
from treecrg.model.scenarios import Scenario
from treecrg.numerics.arrays import Floats
from treecrg.problems.arguments import MOST_PARTS, generator_for, require_size, require_whole

_DEMAND = (20, 180)
_LARGEST_LOT = 600
_LOST_SALE = 40.0


def lot_sizing(*, stages: int = 5, branching: int = 3, products: int = 5, seed: int = 0) -> Problem:
    """At each node of a scenario tree, set up and make products on one machine, and pass on what is left.

    A node shares its continuous stock with its children, which are equally likely.
    """
    require_whole("stages", stages, 1, 100)
    require_whole("branching", branching, 1, 10_000)
    require_whole("products", products, 1, 10_000)
    nodes = sum(int(branching) ** stage for stage in range(stages))
    if nodes > MOST_PARTS:
        raise InputError(f"the scenario tree would have more than {MOST_PARTS:,} nodes")
    require_size(4 * nodes * int(products))
    rng = generator_for(seed)
    setup_cost, setup_time = rng.integers(300, 900, products), rng.integers(10, 50, products)
    holding = rng.integers(1, 6, products)
    hours = np.round(1.2 * products * np.mean(_DEMAND) + setup_time.sum() / 2)

    def block(name: str, stage: int, demand: Floats) -> Block:
        setup = binary(f"setup{stage}", shape=products)
        make, lost = (continuous(f"{word}{stage}", shape=products) for word in ("make", "lost"))
        before, stock = (continuous(f"stock{t}", 0, _LARGEST_LOT, shape=products) for t in (stage - 1, stage))
        rows = {
            "balance": (before if stage > 1 else 0) + make + lost - stock == demand,
            "setup": make <= _LARGEST_LOT * setup,
            "machine": make.sum() + setup_time @ setup <= hours,
        }
        return Block(name, rows, setup_cost @ setup + holding @ stock + _LOST_SALE * lost.sum())

    def node(name: str, stage: int) -> Scenario:
        own = block(name, stage, rng.integers(*_DEMAND, products).astype(float))
        later = [node(f"{name}_{child}", stage + 1) for child in range(branching if stage < stages else 0)]
        return Scenario(own, 1 / branching if stage > 1 else 1.0, later)

    return node("n", 1).to_problem(name="lot-sizing")
