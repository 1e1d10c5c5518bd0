"""Random scenario trees of linear nodes: with lags, equal subtrees, and recourse that may fail."""

import numpy as np

from treecrg import Block, Scenario, continuous, integer


def linear_tree(seed, stages=None, whole_root=False):
    """Small whole numbers make it degenerate. Odd seeds repeat one subtree under every node of a stage."""
    rng = np.random.default_rng(seed)
    stages, width = stages or rng.integers(2, 5), rng.integers(2, 5)
    is_complete, sense = rng.random() < 0.6, rng.choice([1, -1])
    uppers = rng.choice([4, 9, np.inf], (stages, width))
    uppers[0] = uppers[0].clip(max=9) if whole_root else uppers[0]
    make = [integer if whole_root and not stage else continuous for stage in range(stages)]
    x = [make[stage](f"x{stage}", 0, uppers[stage], shape=width) for stage in range(stages)]

    def block(name, stage):
        seen = np.concatenate(x[max(stage - rng.integers(1, 3), 0) : stage + 1])
        height = rng.integers(1, 4)
        left = (rng.integers(-2, 4, (height, len(seen))) * (rng.random((height, len(seen))) < 0.7)) @ seen
        cost = rng.integers(-1 * (uppers[stage] < np.inf), 6) @ x[stage]
        if is_complete or rng.random() < 0.5:
            short, over = (continuous(f"{kind}{stage}", shape=height) for kind in ("short", "over"))
            left, cost = left + short - over, cost + 11 * short.sum() + 3 * over.sum()
        sides = rng.integers(0, 7, height)
        return Block(name, [left == sides if rng.random() < 0.4 else left >= sides], sense * cost)

    def children(stage):
        if stage == stages:
            return []
        weights = (
            rng.integers(0 if rng.random() < 0.1 else 1, 4, rng.integers(1 if stage > 1 else 2, 5)) + 0.0
        )
        weights[0] += 1
        shared = children(stage + 1) if seed % 2 else None
        return [
            Scenario(
                block(f"t{stage}_{k}", stage),
                share,
                children(stage + 1) if shared is None else shared,
                decides=[x[stage]],
            )
            for k, share in enumerate(weights / weights.sum())
        ]

    root = Scenario(block("now", 0), children=children(1), decides=[x[0]])
    return root.to_problem(sense="min" if sense > 0 else "max")


def newsvendors(scenarios, seed=0, products=5):
    """Orders within a budget, and sales that may stand in for each other. It has many scenarios."""
    rng = np.random.default_rng(seed)
    order, sold = continuous("order", shape=products), continuous("sold", shape=(products, products))
    price = rng.uniform(1, 3, sold.shape) + 4 * np.eye(products)
    outcomes = []
    for k in range(scenarios):
        rows = [sold.sum(axis=1) <= order, sold.sum(axis=0) <= rng.gamma(4, 5, products)]
        outcomes.append(Scenario(Block(f"s{k}", rows, -(price * sold).sum()), 1 / scenarios))
    now = Block("now", [order.sum() <= 18 * products], rng.uniform(2, 4, products) @ order)
    return Scenario(now, children=outcomes).to_problem()


def storage_chain(periods, seed=0):
    """A store that loses a little, between prices that swing. It is built first."""
    rng, size = np.random.default_rng(seed), continuous("size")
    level, bought = continuous("level", shape=periods), continuous("bought", 0, 9, shape=periods)
    node = []
    for t in reversed(range(periods)):
        rows = [
            level[t] == (0.97 * level[t - 1] if t else 0) + bought[t] - rng.uniform(1, 6),
            level[t] <= size,
        ]
        node = [Scenario(Block(f"t{t}", rows, (3 + 2 * np.sin(t / 3) + rng.random()) * bought[t]), 1, node)]
    return Scenario(Block("build", [], 0.05 * periods * size), children=node).to_problem()
