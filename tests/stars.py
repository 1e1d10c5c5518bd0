"""Seeded two-stage programs with the shapes that the L-shaped method rewrites, and with none."""

import math
from functools import cache

import attrs
import numpy as np

from tests.instances import reference_optimum
from treecrg import Block, Problem, Scenario, binary, continuous, integer, total
from treecrg.analysis.risk import Risk
from treecrg.backends import load
from treecrg.backends.protocol import Backends
from treecrg.core.benders.loop import solve_star
from treecrg.core.benders.workspace import Resources, Workspace
from treecrg.model.problem import flat_problem
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.structure import Trees
from treecrg.subproblems.host import Embedded
from treecrg.subproblems.recourse.form import Form, first_stage

MAKERS = {
    "binary": binary,
    "integer": lambda name: integer(name, -1, 3),
    "continuous": lambda name: continuous(name, -0.5, 2.5),
    "positive": continuous,
    "free": lambda name: continuous(name, -math.inf),
}


def form_of(problem):
    tree = Trees(problem.model, problem.partition).given
    return tree, Form.of(tree, first_stage(tree))


def resources_for(budget, kernels=True, backend=None):
    backend = backend or load("highs")
    return Resources(
        backends=Backends(master=backend, pricing=backend, separation=backend),
        host=Embedded(backend, budget),
        batches=2,
        kernels=kernels,
        compiled=lambda: kernels,
    )


def workspace_of(problem, kernels=True):
    budget, star = Budget(), form_of(problem)[0]
    return Workspace(star, first_stage(star), resources_for(budget, kernels), Monitor(problem.model, budget))


def solve_as_given(problem, kernels=True, backend=None, monitor=None, seconds=None):
    """The status and the objective by the method's own entry, with no presolve and no other method."""
    monitor = monitor or Monitor(problem.model, Budget(seconds))
    try:
        solve_star(form_of(problem)[0], resources_for(monitor.budget, kernels, backend), monitor)
    except Infeasible:
        return "infeasible", None
    except UnboundedBlock:
        return "unbounded", None
    assert monitor.closed
    return "optimal", monitor.reported(monitor.incumbent)


def in_other_units(problem, seed):
    """Each row and each continuous variable has its own factor, which is no power of two."""
    rng, program = np.random.default_rng(seed), problem.model.program
    rows = 10 ** rng.uniform(-1, 1, program.num_rows)
    columns = np.where(program.integer, 1.0, 10 ** rng.uniform(-1, 1, program.num_columns))
    matrix = program.matrix.astype(float)
    matrix.data *= rows[program.entry_rows] * columns[matrix.indices]
    sides = {"row_lower": program.row_lower * rows, "row_upper": program.row_upper * rows}
    bounds = {"lower": program.lower / columns, "upper": program.upper / columns}
    scaled = attrs.evolve(program, cost=program.cost * columns, matrix=matrix, **sides, **bounds)
    return flat_problem(attrs.evolve(problem.model, program=scaled), problem.partition)


def wide_star(seed):
    """With penalties, big Ms, wide or missing bounds, incomplete recourse, and at times a CVaR."""
    rng = np.random.default_rng(seed)
    far, penalty, big_m = (rng.choice(each) for each in ([50, 1e6, math.inf], [30, 1e3, 1e6], [9, 1e3, 1e6]))
    makers = [
        binary,
        lambda name: integer(name, rng.choice([0, -far]), rng.choice([4, far])),
        lambda name: continuous(name, rng.choice([0, -3, -far]), rng.choice([5, far])),
    ]
    first_kinds, second_kinds = [((0, 1), (0, 1, 2)), ((0, 1, 2), (2,)), ((2,), (2,))][rng.integers(3)]
    shared = [makers[rng.choice(first_kinds)](f"x{i}") for i in range(rng.integers(1, 5))]
    opened, planted = binary("open"), {x: rng.integers(2) for x in shared}
    scenarios, chances = [], rng.dirichlet(np.full(rng.integers(1, 4), 4.0))
    for s, chance in enumerate(chances):
        inner = [makers[rng.choice(second_kinds)](f"y{s}_{i}") for i in range(rng.integers(1, 5))]
        point, costs = (
            planted | {y: rng.integers(2) for y in inner},
            [rng.integers(-2, 10) * y for y in inner],
        )
        rows = [inner[0] <= big_m * opened, total(shared) + total(inner) >= -9]
        for k in range(rng.integers(2, 7)):
            chosen = [list(point)[i] for i in rng.permutation(len(point))[: rng.integers(2, 5)]]
            entries = rng.choice([-16, -3, -1, 0.7, 1, 2, 5], len(chosen))
            left, right = (
                total(e * v for e, v in zip(entries, chosen, strict=True)),
                entries @ [point[v] for v in chosen],
            )
            if rng.random() < 0.5:
                miss = continuous(f"miss{s}_{k}")
                left, right = left - miss, right - rng.integers(6)
                costs.append(rng.choice([15, penalty]) * miss)
            rows.append(left == right if rng.random() < 0.15 else left <= right + rng.integers(-1, 5))
        scenarios.append(Scenario(Block(f"S{s}", rows, total(costs)), chance))
    cost = total(rng.integers(-3, 9) * x for x in [*shared, opened])
    problem = Scenario(Block("now", [total(shared) <= 7 + opened], cost), children=scenarios).to_problem()
    if second_kinds == (2,) and rng.random() < 0.4:
        return Risk(rng.choice([0.3, 1.0]), rng.choice([0.0, 0.5, 0.9])).transformed(problem)
    return problem


def random_star(seed, first, second):
    """Variables of the given kinds, either sense, incomplete recourse, and a fair chance of no solution."""
    rng = np.random.default_rng(seed)
    shared = [MAKERS[rng.choice(first)](f"x{i}") for i in range(rng.integers(2, 6))]
    own = [MAKERS[rng.choice(first)](f"h{i}") for i in range(rng.integers(3))]
    planted = {variable: rng.integers(2) for variable in shared + own}
    blocks = [_random_block(rng, "hub", planted, [], 2)]
    for leaf in range(rng.integers(2, 5)):
        inner = [MAKERS[rng.choice(second)](f"y{leaf}_{i}") for i in range(rng.integers(2, 6))]
        point = {v: planted[v] if rng.random() < 0.9 else 1 - planted[v] for v in shared}
        blocks.append(_random_block(rng, f"S{leaf}", point | {v: rng.integers(2) for v in inner}, shared, 5))
    return Problem(blocks, sense=str(rng.choice(["min", "max"])), constant=float(rng.integers(-5, 6)))


def _random_block(rng, name, point, free_of_cost, most_rows):
    variables = list(point)
    rows = [total(variables) <= 40]
    for _ in range(rng.integers(1, most_rows + 1)):
        chosen = [variables[i] for i in rng.permutation(len(variables))[: rng.integers(2, 6)]]
        entries = rng.choice([-3, -2, -1, 1, 2, 3.5], len(chosen))
        left = total(entry * v for entry, v in zip(entries, chosen, strict=True))
        right = entries @ [point[v] for v in chosen]
        rows.append(left == right if rng.random() < 0.2 else left <= right + rng.integers(2))
    costed = variables[len(free_of_cost) :]
    return Block(name, rows, total(0.37 * rng.integers(-9, 10) * v for v in costed))


def switched_star(seed, sites=3, clients=3, scenarios=3):
    """Location with rows near the textbook's: overflows, absent clients, minimum loads, closing switches."""
    rng = np.random.default_rng(seed)
    opened = [binary(f"x{j}") for j in range(sites)]
    blocks = [Block("hub", [total(opened) >= 1], total(rng.uniform(2, 12) * x for x in opened))]
    assigned, elastic, closing, loaded = rng.random(4) < [0.5, 0.6, 0.2, 0.2]
    prices, sizes = rng.integers(-2, 9, (clients, sites)), rng.integers(1, 5, (clients, sites))
    capacity, make = rng.choice([3, 6, 100]), binary if assigned else rng.choice([continuous, integer])
    for s in range(scenarios):
        y = [[make(f"y{s}_{i}_{j}") for j in range(sites)] for i in range(clients)]
        over = [continuous(f"o{s}_{j}", 0, rng.choice([math.inf, math.inf, 2])) for j in range(sites)]
        rows = [
            total(to) == int(rng.random() < 0.7) if assigned else total(to) >= rng.uniform(0, 2) for to in y
        ]
        for j, x in enumerate(opened):
            load, on = total(sizes[i, j] * y[i][j] for i in range(clients)), 1 - x if closing and j else x
            rows.append(load - 2 * int(elastic) * over[j] <= capacity * on)
            if loaded:
                rows.append(y[0][j] >= 0.25 * x)
        costs = [
            (prices if assigned else abs(prices))[i, j] * y[i][j]
            for i in range(clients)
            for j in range(sites)
        ]
        blocks.append(Block(f"S{s}", rows, rng.uniform(0.2, 1) * (total(costs) + 9 * total(over))))
    return Problem(blocks)


@cache
def branching_star(seed):
    problem = switched_star(seed, sites=12, clients=14, scenarios=3)
    return problem, reference_optimum(problem)


def stock_star(seed, periods=4):
    """Setups and the first lot are chosen now. Stock may decay, wrap around, or be the only supply."""
    rng = np.random.default_rng(seed)
    runs, now = binary("runs", shape=periods), continuous("now", 0, 9)
    made, bought, stock = (continuous(name, shape=periods) for name in ("made", "bought", "stock"))
    outcomes = []
    for outcome in range(3):
        rows, kept = [made <= 30 * runs, stock.sum() <= 25], rng.choice([1.0, 0.9])
        for t in range(periods):
            supply = (made[t] if t or seed % 2 else now) + (rng.random() < 0.8) * bought[t]
            supply += kept * stock[t - 1] * bool(t or seed % 3 == 0)
            scale = rng.choice([1, -1, 3])
            rows.append(scale * (supply - stock[t]) == scale * rng.integers(0, 7))
        cost = made.sum() + rng.uniform(3, 9, periods) @ bought + rng.uniform(0.1, 1, periods) @ stock
        outcomes.append(Scenario(Block(f"s{outcome}", rows, cost), 1 / 3))
    first = Block("now", [now <= 9 * runs[0]], rng.integers(2, 14, periods) @ runs + now)
    return Scenario(first, children=outcomes).to_problem()


def flow_star(seed, nodes=4, switches=4):
    """Flows on arcs that switches open. Some have gains, rewards or duties that make a cycle worth having."""
    rng = np.random.default_rng(seed)
    opened = [binary(f"x{j}") for j in range(switches)]
    arcs = [(u, v) for u in range(nodes) for v in range(nodes) if u != v]
    blocks = [Block("hub", [total(opened) >= 1], total(rng.uniform(1, 9) * x for x in opened))]
    for s in range(2):
        flow = {arc: continuous(f"f{s}_{arc[0]}_{arc[1]}") for arc in arcs}
        supply, twist = rng.integers(-2, 4, nodes), rng.integers(6)
        rows = [
            total(flow[u, v] - (0.5 if twist == 0 else 1) * flow[v, u] for v in range(nodes) if v != u)
            == supply[u]
            for u in range(1, nodes)
        ]
        rows += [total(flow[arc] for arc in arcs[j::switches]) <= 30 * x for j, x in enumerate(opened)]
        rows += [flow[arcs[0]] + flow[arcs[4]] >= 14] * int(twist == 1)
        costs = rng.uniform(-2 if twist == 2 else 0, 3, len(arcs))
        blocks.append(
            Block(f"S{s}", rows, total(cost * flow[arc] for cost, arc in zip(costs, arcs, strict=True)))
        )
    return Problem(blocks)


def interdiction_star(seed, nodes=9, sensors=8):
    """Sensors cut the reliability of arcs. Some have a gain above 1 or a cap, which paths do not fit."""
    rng = np.random.default_rng(seed)
    placed = [binary(f"x{j}") if j % 3 else 1 - binary(f"x{j}") for j in range(sensors)]
    blocks = [Block("hub", [total(placed) <= sensors // 3])]
    for s in range(2):
        value = [
            continuous(f"v{s}_{i}", 0, 0.5 if seed % 7 == 5 and i == 1 else math.inf) for i in range(nodes)
        ]
        rows = [value[0] == 1]
        for head in range(1, nodes):
            for tail in {rng.integers(head), rng.integers(head), rng.integers(nodes)} - {head}:
                gain = rng.uniform(0.5, 1.1 if seed % 7 == 6 else 1)
                sensor = gain * placed[rng.integers(sensors)] if rng.random() < 0.7 else 0
                rows += [
                    value[head] >= gain * value[tail] - 0.9 * sensor,
                    0.2 * gain * value[tail] <= 2 * value[head],
                ]
        blocks.append(Block(f"S{s}", rows, total(rng.random() * v for v in value[nodes // 2 :])))
    return Problem(blocks)
