"""Small stochastic programs, and their answers from SciPy's solver on models that are written out apart."""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp

import treecrg
from treecrg import Block, Scenario

opened = treecrg.binary("open", shape=3)
bought = treecrg.integer("bought", upper=40)
CHOICES = [np.array(choice) for choice in itertools.product((0, 1), repeat=3)]


class Depots:
    """Open depots, and buy what is still missing. Capacities, demands, prices and a constant are random."""

    def __init__(self, seed, sense="min", count=4):
        rng = np.random.default_rng(seed)
        self.sense, self.sign = sense, 1 if sense == "min" else -1
        self.price = rng.uniform(4, 12, 3)
        self.chances = rng.dirichlet(np.ones(count))
        self.data = np.column_stack(
            [rng.uniform(2, 9, (count, 3)), rng.uniform(0, 20, count), rng.uniform(0.5, 4, (count, 2))]
        )

    def problem(self):
        def scenario(at, row):
            rows = {"demand": row[:3] @ opened + bought >= row[3]}
            return Scenario(Block(f"s{at}", rows, self.sign * (row[4] * bought + row[5])), self.chances[at])

        root = Block("now", {"few": opened.sum() <= 3}, self.sign * (self.price @ opened + 2))
        children = [scenario(at, row) for at, row in enumerate(self.data)]
        return Scenario(root, children=children).to_problem(sense=self.sense)

    def cost(self, choice, row):
        return self.price @ choice + 2 + row[4] * max(0, np.ceil(row[3] - row[:3] @ choice)) + row[5]

    def costs(self, choice):
        return np.array([self.cost(choice, row) for row in self.data])

    def averse(self, costs, risk=0, confidence=0.9):
        """The CVaR as the largest mean under weights of at most 1 / (1 - confidence) times the chances."""
        whole = LinearConstraint(np.ones(len(costs)), 1, 1)
        tail = -milp(-costs, constraints=whole, bounds=(0, self.chances / (1 - confidence))).fun
        return (1 - risk) * self.chances @ costs + risk * tail

    def optimum(self, **risk):
        return min(self.averse(self.costs(choice), **risk) for choice in CHOICES)

    def evpi(self, **risk):
        foreseen = np.min([self.costs(choice) for choice in CHOICES], axis=0)
        return self.optimum(**risk) - self.averse(foreseen, **risk)

    def vss(self, **risk):
        planned = min(CHOICES, key=lambda choice: self.cost(choice, self.chances @ self.data))
        return self.averse(self.costs(planned), **risk) - self.optimum(**risk)


def tree(root, *children):
    """Of equally likely blocks."""
    return Scenario(root, children=[Scenario(block, 1 / len(children)) for block in children]).to_problem()
