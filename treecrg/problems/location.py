"""Two-stage capacitated facility location, with demand that is known only once the sites are open."""

import numpy as np

from treecrg.model.expressions.variables import binary, continuous
from treecrg.model.problem import Block, Problem
from treecrg.problems.arguments import generator_for, require_share, require_size, require_whole, two_stage

_SPARE_CAPACITY = 3.0
_LOST_SALE = 50.0


def facility_location(
    *,
    facilities: int = 30,
    customers: int = 50,
    scenarios: int = 50,
    risk: float = 0.0,
    confidence: float = 0.9,
    seed: int = 0,
) -> Problem:
    """Open facilities that cover the mean demand; then ship in each scenario, or pay for lost sales.

    Args:
        risk: The weight of the second stage's conditional value at risk (CVaR); its mean has the rest.
        confidence: The CVaR is the mean cost of the worst `1 - confidence` of the scenarios.
    """
    require_whole("facilities", facilities, 1, 10_000)
    require_whole("customers", customers, 1)
    require_whole("scenarios", scenarios, 1)
    require_share("risk", risk)
    require_share("confidence", confidence, below_one=True)
    require_size(int(scenarios) * int(facilities + 1) * int(customers))
    rng = generator_for(seed)
    distance = np.linalg.norm(rng.random((facilities, 1, 2)) - rng.random((customers, 2)), axis=2)
    carriage = np.round(10 * distance, 2)
    usual = rng.integers(5, 36, customers)
    size = rng.uniform(10, 160, facilities)
    capacity = np.ceil(size * _SPARE_CAPACITY * usual.sum() / size.sum())
    price = np.round(rng.uniform(0, 90, facilities) + rng.uniform(100, 110, facilities) * np.sqrt(capacity))

    opened = binary("open", shape=facilities)
    ship, lost = continuous("ship", shape=(facilities, customers)), continuous("lost", shape=customers)
    threshold, excess = continuous("threshold"), continuous("excess")
    served, cost = ship.sum(axis=0) + lost, (carriage * ship).sum() + _LOST_SALE * lost.sum()
    rows, building = {"capacity": ship.sum(axis=1) <= capacity * opened}, price @ opened
    if risk:
        # Rockafellar and Uryasev's form: at the optimum, the threshold is the value at risk.
        rows["tail"] = cost - threshold <= excess
        building, cost = building + risk * threshold, (1 - risk) * cost + risk / (1 - confidence) * excess

    def recourse(name: str) -> Block:
        demand = np.ceil(usual * rng.uniform(0.75, 1.25) * rng.uniform(0.5, 1.5, customers))
        return Block(name, {"demand": served >= demand} | rows, cost)

    first = Block("sites", {"cover": capacity @ opened >= usual.sum()}, building)
    return two_stage("facility-location", first, recourse, scenarios)
