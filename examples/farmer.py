"""Birge and Louveaux's farmer, who plants 500 acres before the weather is known."""

import numpy as np

import treecrg
from treecrg import Block, Scenario

acres = treecrg.continuous("acres", shape=3)  # Wheat, corn and beets.
bought = treecrg.continuous("bought", upper=[np.inf, np.inf, 0], shape=3)
sold = treecrg.continuous("sold", upper=[np.inf, np.inf, 6000], shape=3)
surplus = treecrg.continuous("surplus")  # Beets beyond the quota.


def harvest(name, weather):
    left = weather * np.array([2.5, 3, 20]) * acres + bought - sold
    rows = {"feed": left[:2] >= [200, 240], "beets": left[2] >= surplus}
    cost = [238, 210, 0] @ bought - [170, 150, 36] @ sold - 10 * surplus
    return Scenario(Block(name, rows, cost), probability=1 / 3)


planting = Block("planting", {"land": acres.sum() <= 500}, [150, 230, 260] @ acres)
farm = Scenario(planting, children=[harvest("poor", 0.8), harvest("fair", 1), harvest("good", 1.2)])
result = treecrg.solve(farm.to_problem(), vss=True, evpi=True)

print(f"cost {result.objective:,.0f} with acres {result.value(acres)}")
print(f"EVPI {result.evpi.value:,.2f}")
print(f"VSS {result.vss.value:,.0f}")
