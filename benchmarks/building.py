"""Times building stochastic facility location from arrays, against cvxpy's building and compiling it.

treecrg's time is given to the finished `Problem`, which like cvxpy's output is a sparse matrix with its costs
and bounds, and then to the plan, which has the tree of blocks and the method. Imports are not timed.
"""

import argparse
import gc
import time
from collections.abc import Callable

import cvxpy
import numpy as np
from measure import print_header, print_row

import treecrg
from treecrg.run.planning import plan
from treecrg.run.settings import Settings


class Data:
    def __init__(self, sites: int, customers: int, scenarios: int) -> None:
        rng = np.random.default_rng(0)
        self.price, self.capacity = rng.uniform(500, 1500, sites), rng.uniform(50, 150, sites)
        self.carriage = rng.uniform(1, 10, (sites, customers))
        self.demands = rng.uniform(5, 35, (scenarios, customers))


def treecrg_problem(data: Data) -> treecrg.Problem:
    opened = treecrg.binary("open", shape=len(data.price))
    ship = treecrg.continuous("ship", shape=data.carriage.shape)
    later = []
    for index, demand in enumerate(data.demands):
        rows = [ship.sum(axis=0) >= demand, ship.sum(axis=1) <= data.capacity * opened]
        block = treecrg.Block(f"s{index}", rows, (data.carriage * ship).sum())
        later.append(treecrg.Scenario(block, 1 / len(data.demands)))
    return treecrg.Scenario(
        treecrg.Block("sites", objective=data.price @ opened), children=later
    ).to_problem()


def treecrg_plan(data: Data) -> str:
    return plan(treecrg_problem(data), Settings()).method


def cvxpy_by_scenario(data: Data) -> None:
    opened = cvxpy.Variable(len(data.price), boolean=True)
    rows, costs = [], [data.price @ opened]
    for demand in data.demands:
        ship = cvxpy.Variable(data.carriage.shape, nonneg=True)
        rows += [ship.sum(axis=0) >= demand, ship.sum(axis=1) <= cvxpy.multiply(data.capacity, opened)]
        costs.append(cvxpy.multiply(data.carriage, ship).sum() / len(data.demands))
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(costs)), rows).get_problem_data(cvxpy.HIGHS)


def cvxpy_at_once(data: Data) -> None:
    opened = cvxpy.Variable(len(data.price), boolean=True)
    ship = cvxpy.Variable((len(data.demands), *data.carriage.shape), nonneg=True)
    rows = [ship.sum(axis=1) >= data.demands, ship.sum(axis=2) <= cvxpy.multiply(data.capacity, opened)]
    cost = data.price @ opened + cvxpy.multiply(data.carriage, ship.sum(axis=0)).sum() / len(data.demands)
    cvxpy.Problem(cvxpy.Minimize(cost), rows).get_problem_data(
        cvxpy.HIGHS, canon_backend=cvxpy.SCIPY_CANON_BACKEND
    )


def seconds(build: Callable[[Data], object], data: Data) -> float:
    gc.collect()
    started = time.perf_counter()
    build(data)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=30)
    parser.add_argument("--customers", type=int, default=100)
    parser.add_argument("--scenarios", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    options = parser.parse_args()
    data = Data(options.sites, options.customers, options.scenarios)
    builders = {
        "treecrg, to the problem": treecrg_problem,
        "treecrg, to the plan": treecrg_plan,
        "cvxpy, a variable for each scenario": cvxpy_by_scenario,
        "cvxpy, one variable of three dimensions": cvxpy_at_once,
    }
    times = np.min(
        [[seconds(build, data) for build in builders.values()] for _ in range(options.repeats)], axis=0
    )
    print(treecrg_problem(data), end="\n\n")
    print_header("builder", "seconds", "over treecrg's to the plan")
    for name, taken in zip(builders, times, strict=True):
        print_row(name, taken, taken / times[1])


if __name__ == "__main__":
    main()
