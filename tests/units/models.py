"""A model of every kind that we solve, with numbers near 1, and large enough to leave the backend."""

import numpy as np

from tests import instances, stars
from tests.core.benders import trees
from treecrg import Block, Problem, Scenario, binary, continuous, integer, problems


def stable_set(seed):
    topology = ("path", "star", "binary")[seed % 3]
    return problems.stable_set(topology, 7, weighted=True, blocks=4, nodes=26, edges=80, seed=seed)


def dominating_set(seed):
    topology = ("path", "star")[seed % 2]
    return problems.dominating_set(topology, 6, weighted=True, blocks=4, nodes=22, edges=45, seed=seed)


def temporal_knapsack(seed):
    return problems.temporal_knapsack(periods=16, overlap=9, block_rows=4, seed=seed)


def facility_location(seed):
    return problems.facility_location(facilities=6, customers=6, scenarios=5, risk=seed % 2 / 2, seed=seed)


def facility_expansion(seed):
    return problems.facility_expansion(stages=2 + seed % 2, branching=2, facilities=3, customers=4, seed=seed)


def network_design(seed):
    return problems.network_design(nodes=5, arcs=9, commodities=3, scenarios=4, seed=seed)


def unit_commitment(seed):
    return problems.unit_commitment(slow_units=2, fast_units=1, periods=4, scenarios=3, seed=seed)


def lot_sizing(seed):
    return problems.lot_sizing(stages=3, branching=2, products=2, seed=seed)


def depots(seed):
    """Demand must be met, so some first stages fail. Every fifth model has too little capacity for any."""
    rng = np.random.default_rng(seed)
    sites, towns = rng.integers(2, 5), 4
    opened, ship = binary("open", shape=sites), continuous("ship", shape=(sites, towns))
    capacity, carriage = rng.uniform(60, 150, sites) / (1 if seed % 5 else 9), rng.uniform(1, 9, ship.shape)
    outcomes = []
    for outcome in range(4):
        rows = [ship.sum(axis=0) == rng.uniform(5, 30, towns), ship.sum(axis=1) <= capacity * opened]
        outcomes.append(Scenario(Block(f"s{outcome}", rows, (carriage * ship).sum()), 1 / 4))
    return Scenario(Block("now", [], rng.uniform(40, 300, sites) @ opened), children=outcomes).to_problem()


def servers(seed):
    """Integer recourse: each client that turns up goes to one server, whose overflow is dear."""
    rng = np.random.default_rng(seed)
    opened, serves, over = (
        binary("open", shape=4),
        binary("serves", shape=(4, 6)),
        continuous("over", shape=4),
    )
    load, outcomes = rng.integers(1, 25, serves.shape), []
    for outcome in range(4):
        rows = [
            serves.sum(axis=0) == rng.integers(2, size=6),
            (load * serves).sum(axis=1) - over <= 30 * opened,
        ]
        outcomes.append(Scenario(Block(f"s{outcome}", rows, 100 * over.sum() - (load * serves).sum()), 1 / 4))
    return Scenario(Block("now", [], rng.integers(10, 30, 4) @ opened), children=outcomes).to_problem()


def capacities(seed):
    """A linear program in two stages. In every fifth, one product sells without limit above its cost."""
    rng = np.random.default_rng(seed)
    built, made = continuous("built", shape=4), continuous("made", shape=(4, 4))
    price, outcomes = rng.uniform(3, 9, made.shape), []
    for outcome in range(4):
        demand = rng.uniform(5, 40, 4)
        rows = [made.sum(axis=1) <= rng.uniform(0.7, 1, 4) * built, (made.sum(axis=0) <= demand)]
        rows[1] = rows[1] if seed % 5 else made.sum(axis=0)[1:] <= demand[1:]
        outcomes.append(Scenario(Block(f"s{outcome}", rows, (price * made).sum()), 1 / 4))
    now = Block("now", [], -rng.uniform(1, 2, 4) @ built)
    return Scenario(now, children=outcomes).to_problem(sense="max")


def fleets(seed):
    """General integers in both stages."""
    rng = np.random.default_rng(seed)
    bought, hired = integer("bought", 0, 6, shape=3), integer("hired", 0, 9, shape=(3, 5))
    size, outcomes = rng.integers(2, 9, (3, 1)), []
    for outcome in range(3):
        rows = [(size * hired).sum(axis=0) + size[:, 0] @ bought >= rng.integers(10, 50, 5)]
        outcomes.append(
            Scenario(Block(f"s{outcome}", rows, (rng.integers(3, 9, hired.shape) * hired).sum()), 1 / 3)
        )
    return Scenario(Block("now", [], rng.integers(8, 25, 3) @ bought), children=outcomes).to_problem()


def packing(seed):
    """A linear program in one block."""
    rng = np.random.default_rng(seed)
    x = continuous("x", shape=8)
    entries = rng.integers(1, 20, (6, 8)) * (rng.random((6, 8)) < 0.6)
    rows = [entries @ x <= rng.integers(100, 9000, 6), x.sum() <= 2000]
    return Problem([Block("all", rows, rng.integers(1, 20, 8) @ x)], sense="max")


def mixed_tree(seed):
    return trees.linear_tree(seed, whole_root=True)


def many_scenarios(seed):
    return trees.newsvendors(20, seed, products=3)


def big_m(seed):
    return instances.penalised_star(seed, 8, big_m=10.0 ** (2 + seed % 3))


KINDS = {
    kind.__name__: kind
    for kind in (
        *(
            stable_set,
            dominating_set,
            temporal_knapsack,
            facility_location,
            facility_expansion,
            network_design,
        ),
        *(unit_commitment, lot_sizing, depots, servers, capacities, fleets, packing, big_m),
        *(trees.linear_tree, mixed_tree, many_scenarios),
        *(
            instances.random_problem,
            instances.frustrated_problem,
            stars.interdiction_star,
            stars.switched_star,
            stars.stock_star,
        ),
    )
}
