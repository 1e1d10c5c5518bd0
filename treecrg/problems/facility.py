"""Multistage facility expansion: binary states, with integer and continuous recourse at every node."""

import numpy as np

from treecrg.model.expressions.algebra import Row, Variable
from treecrg.model.expressions.variables import binary, continuous, total
from treecrg.model.problem import Block, Problem
from treecrg.numerics.arrays import Floats
from treecrg.problems.arguments import generator_for, require_size, require_whole

_GROWTH = (1.05, 1.45)
_SHORTAGE_PRICE = 30.0


def facility_expansion(
    *, stages: int = 4, branching: int = 3, facilities: int = 10, customers: int = 30, seed: int = 0
) -> Problem:
    """A scenario tree in which demand grows at random, and a facility that opens stays open.

    Each node pays to build and to run its facilities, and assigns every customer to one of them. Demand
    beyond a facility's capacity is met at a penalty, so every state is feasible.
    """
    require_whole("stages", stages, 1, 100)
    require_whole("branching", branching, 1, 10_000)
    require_whole("facilities", facilities, 1, 1000)
    require_whole("customers", customers, 1)
    require_size(sum(int(branching) ** stage for stage in range(stages)) * int(facilities) * int(customers))
    rng = generator_for(seed)
    distance = np.linalg.norm(rng.random((customers, 1, 2)) - rng.random((facilities, 2)), axis=2)
    first_demand = rng.uniform(5, 20, customers)
    final_demand = first_demand.sum() * np.mean(_GROWTH) ** (stages - 1)
    capacity = np.round(rng.uniform(1.2, 2.2, facilities) * final_demand / facilities)
    price = np.round(capacity * rng.uniform(3, 5, facilities))
    sites, clients = range(facilities), range(customers)

    def node(name: str, before: list[Variable], state: list[Variable], demand: Floats, share: float) -> Block:
        serve = [[binary(f"serve_{name}[{c},{site}]") for site in sites] for c in clients]
        short = [continuous(f"short_{name}[{site}]") for site in sites]
        rows: dict[str, Row] = {f"assign[{c}]": total(serve[c]) == 1 for c in clients}
        for site in sites:
            load = total(demand[c] * serve[c][site] for c in clients)
            rows[f"capacity[{site}]"] = load <= capacity[site] * state[site] + short[site]
            if before:
                rows[f"stay[{site}]"] = state[site] >= before[site]
        building = total(price[s] * (state[s] - (before[s] if before else 0)) for s in sites)
        running = total(0.2 * price[s] * state[s] + _SHORTAGE_PRICE * short[s] for s in sites)
        carriage = total(round(10 * demand[c] * distance[c, s]) * serve[c][s] for c in clients for s in sites)
        return Block(name, rows, share * (building + running + carriage))

    blocks, edges = [], []
    waiting: list[tuple[str, list[Variable], Floats]] = [("n", [], first_demand)]
    for name, before, demand in waiting:
        stage = name.count("_")
        state = [binary(f"open_{name}[{site}]") for site in sites]
        blocks.append(node(name, before, state, np.round(demand), branching**-stage))
        for child in range(branching if stage + 1 < stages else 0):
            growth = rng.uniform(*_GROWTH) * rng.uniform(0.8, 1.2, customers)
            waiting.append((f"{name}_{child}", state, demand * growth))
            edges.append((name, f"{name}_{child}"))
    return Problem(blocks, tree=edges, name="facility-expansion")
