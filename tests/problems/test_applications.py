"""The textbook applications, each against a formulation of its own on the generated data."""

import itertools
import re

import networkx as nx
import numpy as np
import pytest

import treecrg
from treecrg import InputError, problems
from treecrg.cli.main import main

SMALL = {
    "facility_location": {"facilities": 4, "customers": 5, "scenarios": 4},
    "network_design": {"nodes": 4, "arcs": 7, "commodities": 1, "scenarios": 3},
    "unit_commitment": {"slow_units": 1, "fast_units": 1, "periods": 5, "scenarios": 2},
    "lot_sizing": {"stages": 3, "branching": 2, "products": 1},
    "temporal_knapsack": {"periods": 7, "overlap": 6, "block_rows": 3},
}


class Data:
    """A small generated problem, with its numbers by name."""

    def __init__(self, family, **changes):
        self.problem = getattr(problems, family)(**SMALL[family] | changes)
        model = self.problem.model
        program, self.variables, self.rows = model.program, model.variables, model.rows
        self.matrix = program.matrix.toarray()
        self.cost = dict(zip(self.variables, model.sign * program.cost, strict=True))
        sides = np.where(np.isfinite(program.row_upper), program.row_upper, program.row_lower)
        self.side = dict(zip(self.rows, sides, strict=True))

    def entry(self, row, variable):
        return self.matrix[self.rows.index(row), self.variables.index(variable)]

    @property
    def optimum(self):
        return treecrg.solve(self.problem, method="monolithic").objective


def subsets(count):
    return map(np.array, itertools.product((0, 1), repeat=count))


def cheapest_flow(arcs, amount):
    """From "in" to "out", over arcs of tail, head, capacity and unit cost in whole hundredths."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("in", {"demand": -amount}), ("out", {"demand": amount})])
    for tail, head, capacity, cost in arcs:
        graph.add_edge(tail, head, capacity=capacity, weight=round(100 * cost))
    return nx.network_simplex(graph)[0] / 100


@pytest.mark.parametrize(("seed", "risk"), [(0, 0), (1, 0), (2, 0.5), (3, 1)])
def test_facility_location_is_the_best_set_of_sites_by_network_flows(seed, risk):
    """At a confidence of 0.5, the CVaR is the mean of the worst two scenarios of four."""
    data = Data("facility_location", seed=seed)
    sites, customers = range(4), range(5)
    capacity = np.array([data.entry("sites.cover", f"open[{i}]") for i in sites])

    def recourse(opened, s):
        demand = [data.side[f"{s}.demand[{j}]"] for j in customers]
        arcs = [("in", "out", 1e6, 50), *(("in", i, capacity[i] * opened[i], 0) for i in sites)]
        arcs += [(i, f"c{j}", 1e6, 4 * data.cost[f"ship[{i},{j}]@{s}"]) for i in sites for j in customers]
        return cheapest_flow(arcs + [(f"c{j}", "out", demand[j], 0) for j in customers], sum(demand))

    def cost(opened):
        costs = sorted(recourse(opened, s) for s in ("s1", "s2", "s3", "s4"))
        building = opened @ [data.cost[f"open[{i}]"] for i in sites]
        return building + (1 - risk) * np.mean(costs) + risk * np.mean(costs[2:])

    best = min(cost(opened) for opened in subsets(4) if capacity @ opened >= data.side["sites.cover"])
    assert Data("facility_location", seed=seed, risk=risk, confidence=0.5).optimum == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_network_design_is_the_best_set_of_arcs_by_network_flows(seed):
    """With one commodity, each scenario is a flow of least cost."""
    data = Data("network_design", seed=seed)

    def ends(variable):
        column = [data.entry(f"s1.balance[{node},0]", f"{variable}@s1") for node in range(4)]
        return column.index(1), column.index(-1)

    origin, destination = ends("lost[0]")
    price = np.array([data.cost[f"build[{a}]"] for a in range(7)])
    links = [
        (
            *ends(f"flow[{a},0]"),
            -data.entry(f"s1.capacity[{a}]", f"build[{a}]"),
            3 * data.cost[f"flow[{a},0]@s1"],
        )
        for a in range(7)
    ]
    fixed = [("in", origin, 1e6, 0), (destination, "out", 1e6, 0), ("in", "out", 1e6, 500)]
    demands = [data.side[f"s{s}.balance[{origin},0]"] for s in (1, 2, 3)]
    best = min(
        price @ built
        + np.mean([cheapest_flow([*fixed, *itertools.compress(links, built)], d) for d in demands])
        for built in subsets(7)
        if price @ built <= data.side["arcs.budget"]
    )
    assert len({link[:2] for link in links}) == 7
    assert data.optimum == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_unit_commitment_is_the_best_schedule_by_dynamic_programming(seed):
    """The state is the slow unit's output, in half megawatts, and whether the fast unit is on."""
    data = Data("unit_commitment", seed=seed)
    slow = -data.entry("s1.slow_most[0,0]", "slow_on[0,0]")
    fast = -data.entry("s1.fast_most[0,0]", "fast_on[0,0]@s1")
    slow_fuel, fast_fuel = (2 * data.cost[f"{kind}_output[0,0]@s1"] for kind in ("slow", "fast"))
    levels = np.arange(2 * slow + 1) / 2
    ramping = np.where(abs(levels - levels[:, None]) <= slow / 2, 0, np.inf)

    def dispatch(schedule, s):
        idle, running = np.zeros(len(levels)), np.full(len(levels), np.inf)
        for t, on in enumerate(schedule):
            own = np.where(
                (levels >= round(0.4 * slow) * on) & (levels <= slow * on), slow_fuel * levels, np.inf
            )
            short = np.maximum(data.side[f"{s}.load[{t}]"] - levels, 0)
            output = np.clip(short, round(0.4 * fast), fast)
            helped = 3 * fast + fast_fuel * output + 1000 * np.maximum(short - output, 0)
            idle, running = (
                own + 1000 * short + (ramping + np.minimum(idle, running)).min(axis=1),
                own + helped + (ramping + np.minimum(idle + 12 * fast, running)).min(axis=1),
            )
        return min(idle.min(), running.min())

    def cost(schedule):
        starts = np.diff(schedule, prepend=0) == 1
        return slow * (3 * schedule.sum() + 12 * starts.sum()) + np.mean(
            [dispatch(schedule, s) for s in ("s1", "s2")]
        )

    allowed = [on for on in subsets(5) if not re.search("01{1,3}0", "0" + "".join(map(str, on)))]
    assert data.optimum == pytest.approx(min(map(cost, allowed)))


@pytest.mark.parametrize("seed", range(3))
def test_lot_sizing_is_the_best_policy_by_dynamic_programming(seed):
    """The state is the stock of the one product, which is whole at an optimum."""
    data = Data("lot_sizing", seed=seed)
    lot = data.side["n.machine"] - data.entry("n.machine", "setup1[0]")
    stock = np.arange(601)

    def value(node):
        """For each stock that the node inherits."""
        later = np.mean([value(f"{node}_{child}") for child in (0, 1)], axis=0) if node.count("_") < 2 else 0
        need = data.side[f"{node}.balance[0]"] + stock - stock[:, None]
        supply = np.minimum(40 * need, data.cost["setup1[0]"] + 40 * np.maximum(need - lot, 0))
        return (np.where(need >= 0, supply, np.inf) + data.cost["stock1[0]"] * stock + later).min(axis=1)

    assert data.problem.partition.parents.tolist() == [-1, 0, 0, 1, 1, 2, 2]
    assert data.optimum == pytest.approx(value("n")[0])


@pytest.mark.parametrize("seed", range(3))
def test_temporal_knapsack_is_the_best_set_of_tasks_that_each_hold_one_interval(seed):
    data = Data("temporal_knapsack", seed=seed)
    for column in data.matrix.T:
        active = np.flatnonzero(column)
        assert set(column[active[0] : active[-1] + 1]) == {column.max()}
    assert set(np.count_nonzero(data.matrix, axis=1)) == {6}
    fitting = [chosen for chosen in subsets(len(data.cost)) if (data.matrix @ chosen <= 99).all()]
    assert treecrg.solve(data.problem).objective == max(np.array(fitting) @ list(data.cost.values()))


@pytest.mark.parametrize("family", SMALL)
def test_the_command_writes_the_model_of_its_seed(family, tmp_path):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in SMALL[family].items()]
    assert main(["generate", family.replace("_", "-"), *flags, "--seed=1", f"--out={tmp_path / 'm'}"]) == 0
    written, data = treecrg.read(tmp_path / "m.mps"), Data(family, seed=1)
    assert written.partition.row_block.tolist() == data.problem.partition.row_block.tolist()
    assert treecrg.solve(written).objective == pytest.approx(data.optimum)
    assert data.optimum != Data(family, seed=2).optimum


@pytest.mark.parametrize("family", [*SMALL, "facility_expansion"])
def test_the_help_lists_each_keyword_with_its_default(family, capsys):
    assert main(["generate", family.replace("_", "-"), "--help"]) == 0
    shown = re.findall(r"--([\w-]+) [NX] \w.*?\(default: (.*?)\)", " ".join(capsys.readouterr().out.split()))
    defaults = {flag.replace("-", "_"): float(value) for flag, value in shown}
    assert defaults == getattr(problems, family).__kwdefaults__


@pytest.mark.parametrize(
    ("family", "sizes"),
    [
        ("facility_location", {"facilities": 1, "customers": 1, "scenarios": 1}),
        ("network_design", {"nodes": 2, "arcs": 2}),
        ("network_design", {"arcs": 12, "commodities": 3}),
        ("unit_commitment", {"fast_units": 0, "periods": 1}),
        ("lot_sizing", {"stages": 1}),
        ("lot_sizing", {"stages": 12, "branching": 1}),
        ("temporal_knapsack", {"periods": 1, "overlap": 1}),
    ],
)
def test_the_extreme_sizes_have_an_optimum(family, sizes):
    assert Data(family, **sizes).optimum > 0


@pytest.mark.parametrize("family", SMALL)
@pytest.mark.parametrize("bad", [-1, 2.5, "3", True, 10**12])
def test_every_argument_is_checked(family, bad):
    generator = getattr(problems, family)
    for keyword in generator.__kwdefaults__:
        with pytest.raises(InputError, match=f"^{keyword}.* must be"):
            generator(**{keyword: bad})


def test_a_huge_model_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="more than 10,000,000 variables"):
        problems.facility_location(scenarios=100_000)
    with pytest.raises(InputError, match="more than 100,000 nodes"):
        problems.lot_sizing(stages=100)
