"""Two-stage multicommodity network design with fixed charges and capacities."""

import numpy as np
from scipy import sparse

from treecrg.model.expressions.variables import binary, continuous
from treecrg.model.problem import Block, Problem
from treecrg.numerics.arrays import Indices
from treecrg.problems.arguments import generator_for, require_size, require_whole, two_stage

_LOST_UNIT = 500.0
_BUDGET = 0.75
"""As a share of the price of all arcs."""


def network_design(
    *, nodes: int = 10, arcs: int = 50, commodities: int = 10, scenarios: int = 32, seed: int = 0
) -> Problem:
    """Build arcs within a budget; then route each commodity's demand in each scenario, or pay for the rest.

    The arcs include a ring through all nodes, so every commodity has a route.
    """
    require_whole("nodes", nodes, 2, 2000)
    require_whole(f"arcs, on {nodes} nodes,", arcs, nodes, int(nodes) * int(nodes - 1))
    require_whole("commodities", commodities, 1, 10_000)
    require_whole("scenarios", scenarios, 1)
    require_size(int(scenarios) * int(arcs + 1) * int(commodities))
    rng = generator_for(seed)
    tails, heads = _arcs(nodes, arcs, rng)
    price, capacity = rng.integers(400, 1600, arcs), rng.integers(60, 160, arcs)
    carriage = rng.integers(5, 30, (arcs, 1))
    origins = rng.integers(nodes, size=commodities)
    destinations = (origins + rng.integers(1, nodes, commodities)) % nodes
    usual = rng.integers(15, 50, commodities)

    build = binary("build", shape=arcs)
    flow, lost = continuous("flow", shape=(arcs, commodities)), continuous("lost", shape=commodities)
    supply = _incidence(nodes, origins, destinations).toarray()
    balance = _incidence(nodes, tails, heads) @ flow + supply * lost
    fits, cost = flow.sum(axis=1) <= capacity * build, (carriage * flow).sum() + _LOST_UNIT * lost.sum()

    def recourse(name: str) -> Block:
        demand = np.ceil(usual * rng.uniform(0.2, 1.8, commodities))
        return Block(name, {"balance": balance == supply * demand, "capacity": fits}, cost)

    outlay = build @ price
    first = Block("arcs", {"budget": outlay <= np.ceil(_BUDGET * price.sum())}, outlay)
    return two_stage("network-design", first, recourse, scenarios)


def _arcs(nodes: int, arcs: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """The tails and heads. Arc `k * nodes + i` of the complete graph goes `k + 1` nodes on from node `i`."""
    chords = nodes + rng.choice(int(nodes) * int(nodes - 2), arcs - nodes, replace=False)
    steps, tails = np.divmod(np.concatenate([np.arange(nodes), np.sort(chords)]), nodes)
    return tails, (tails + steps + 1) % nodes


def _incidence(nodes: int, starts: Indices, ends: Indices) -> sparse.csr_array:
    """A column for each pair, with 1 at its start and -1 at its end."""
    identity = sparse.eye_array(nodes, format="csr")
    return identity[:, starts] - identity[:, ends]
