"""Feasible, bounded models whose blocks share continuous variables."""

import attrs
import numpy as np

from tests.structure.models import Sketch


@attrs.define
class Priced(Sketch):
    """Its variables have costs of their own."""

    cost: list = attrs.Factory(list)

    def priced(self, cost, upper=np.inf, integer=False):
        self.cost += list(cost)
        return self.variables(len(cost), upper, integer)

    def costs(self, order):
        return np.array(self.cost, dtype=float)[order]


def _serve(sketch, depots, tariff, weight, density=1.0):
    """Clients draw on the depots' stock, or go short. A depot serves a client with probability `density`."""
    flow = sketch.priced(weight * tariff.ravel()).reshape(tariff.shape)
    is_open = sketch.rng.random(tariff.shape) < density
    for depot, own, used in zip(depots, flow, is_open, strict=True):
        sketch.row([depot, *own[used]], [-1] + [1] * used.sum(), upper=0)
    for own, used in zip(flow.T, is_open.T, strict=True):
        sketch.row([*own[used], *sketch.priced([weight * 30])], lower=sketch.rng.uniform(1, 9))


def two_stage(scenarios, depots=4, clients=12, products=1, density=1.0, mixed=False):
    """Depots have a size for each product, which a loan and their licences limit. No scenario sees those."""
    sketch = Priced(rng := np.random.default_rng(scenarios))
    size = sketch.priced(rng.uniform(1, 3, products * depots)).reshape(products, -1)
    licence, loan = sketch.priced(rng.uniform(5, 20, depots), 1, mixed), sketch.priced([2])
    sketch.row([*licence, *loan], [1] * depots + [-1], upper=2)
    for own, allowed in zip(size.T, licence, strict=True):
        sketch.row([*own, allowed], [1] * products + [-40], upper=0)
    tariffs = rng.uniform(1, 9, (products, depots, clients))
    for _ in range(scenarios):
        for own, tariff in zip(size, tariffs, strict=True):
            _serve(sketch, own, tariff, 1 / scenarios, density)
    return sketch.shuffled()


def scenario_tree(branching, stages, depots=3, clients=8):
    """Each node serves its clients from depots that it may enlarge for its children."""
    sketch = Priced(rng := np.random.default_rng(stages))
    tariff = rng.uniform(1, 9, (depots, clients))

    def grow(before, stage):
        weight = branching**-stage
        size, added = (sketch.priced([weight * price] * depots) for price in (0.1, 2.0 + stage))
        for depot in range(depots):
            handed = before[depot : depot + 1]
            sketch.row([size[depot], added[depot], *handed], [1, -1] + [-1] * len(handed), upper=0)
        _serve(sketch, size, tariff, weight)
        for _ in range(branching if stage + 1 < stages else 0):
            grow(size, stage + 1)

    grow([], 0)
    return sketch.shuffled()


def power_system(hours, buses=3, invests=True, cyclic=True):
    """A ring of buses, each with sun, wind, gas and a store. Their capacities are decided, or given."""
    sketch = Priced(rng := np.random.default_rng(hours))
    prices = hours * np.outer([5, 12, 9, 0.4, 1], rng.uniform(0.8, 1.2, buses))
    capacity = sketch.priced(prices.ravel()).reshape(prices.shape) if invests else None
    sun, wind, gas, level, line, charge, discharge = (
        sketch.priced(np.full(hours * buses, price)).reshape(hours, buses)
        for price in (0, 0, 60, 0, 0.1, 0, 0)
    )
    shed, breeze = sketch.priced(np.full(hours * buses, 3000)).reshape(hours, buses), np.zeros(buses)
    for hour in range(hours):
        breeze = 0.95 * breeze + 0.3 * rng.normal(size=buses)
        light = max(0, round(np.sin(np.pi * hour / 12), 9)) * rng.uniform(0.5, 1)
        for bus in range(buses):
            shares = light, 1 / (1 + np.exp(0.7 - 1.5 * breeze[bus])), 1, 1, 1
            for kind, (use, share) in enumerate(zip((sun, wind, gas, level, line), shares, strict=True)):
                if invests and share:
                    sketch.row([use[hour, bus], capacity[kind, bus]], [1, -share], upper=0)
                else:
                    sketch.upper[use[hour, bus]] = share * (15, 15, 8, 100, 5)[kind]
            supply = [use[hour, bus] for use in (sun, wind, gas, shed, discharge, charge, line)]
            load = 10 + 3 * np.sin(np.pi * (hour - 4) / 12) + rng.random()
            sketch.row([*supply, line[hour, bus - 1]], [1] * 5 + [-1, -1, 0.98], load, load)
            store = [level[hour, bus], charge[hour, bus], discharge[hour, bus], level[hour - 1, bus]]
            count = 4 if hour or cyclic else 3
            sketch.row(store[:count], [1, -0.9, 1.1, -1][:count], 0, 0)
    return sketch.shuffled()
