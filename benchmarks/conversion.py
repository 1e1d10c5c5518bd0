"""How long a Pyomo model takes to convert, beside Pyomo's own LP writer on the same model.

python benchmarks/conversion.py [--sites N] [--customers N] [--scenarios N]
"""

import argparse
import io
import time

import numpy as np
import pyomo.environ as pyo
from measure import print_header, print_row
from pyomo.repn.plugins.lp_writer import LPWriter

from treecrg.adapters.pyomo.translation import from_model, from_scenarios


def facility_location(sites, customers, seed):
    random = np.random.default_rng(seed)
    costs, demands = random.random((sites, customers)).tolist(), random.integers(1, 9, customers).tolist()
    m = pyo.ConcreteModel()
    m.sites, m.customers = pyo.RangeSet(0, sites - 1), pyo.RangeSet(0, customers - 1)
    m.open, m.serve = pyo.Var(m.sites, domain=pyo.Binary), pyo.Var(m.sites, m.customers, bounds=(0, 1))
    m.served = pyo.Constraint(m.customers, rule=lambda m, c: sum(m.serve[s, c] for s in m.sites) == 1)
    m.is_open = pyo.Constraint(m.sites, m.customers, rule=lambda m, s, c: m.serve[s, c] <= m.open[s])
    m.room = pyo.Constraint(
        m.sites,
        rule=lambda m, s: sum(demands[c] * m.serve[s, c] for c in m.customers) <= customers * m.open[s],
    )
    m.cost = pyo.Objective(expr=sum(m.open.values()) + sum(costs[s][c] * x for (s, c), x in m.serve.items()))
    return m


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def compare(name, models, convert):
    writer = seconds(lambda: [LPWriter().write(model, io.StringIO()) for model in models])
    ours = seconds(convert)
    print_row(name, ours, writer, writer / ours)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--sites", 50), ("--customers", 2000), ("--scenarios", 100)):
        parser.add_argument(flag, type=int, default=default)
    size = parser.parse_args()
    print_header("model", "treecrg, s", "LP writer, s", "writer / treecrg")
    whole = facility_location(size.sites, size.customers, 0)
    compare("one model", [whole], lambda: from_model(whole))
    parts = [
        facility_location(size.sites, size.customers // size.scenarios, s) for s in range(size.scenarios)
    ]
    compare(f"{size.scenarios} scenarios", parts, lambda: from_scenarios(parts, stages=["open"]))


if __name__ == "__main__":
    main()
