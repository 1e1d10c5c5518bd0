"""Three stages: build a plant now, or once this year's demand is known, or buy in what is lacking."""

import treecrg
from treecrg import Block, Scenario

build_now, build_later = treecrg.binary("build_now"), treecrg.binary("build_later")
bought = treecrg.continuous("bought")


def next_year(name, probability, demand):
    rows = [bought + 10 * (build_now + build_later) >= demand]
    return Scenario(Block(name, rows, objective=4 * bought), probability)


def this_year(name, probability, outcomes):
    rows = [build_now + build_later <= 1]
    return Scenario(Block(name, rows, objective=24 * build_later), probability, outcomes)


tree = Scenario(
    Block("today", objective=20 * build_now),
    children=[
        this_year("boom", 0.4, [next_year("high", 0.5, demand=12), next_year("low", 0.5, demand=8)]),
        this_year("slump", 0.6, [next_year("high", 0.25, demand=4), next_year("low", 0.75, demand=0)]),
    ],
)
result = treecrg.solve(tree.to_problem())

print(result.status, result.objective)
print("first stage:", result.first_stage)
print("build after a boom:", result.solution["build_later@boom"])
print("bought after a boom and high demand:", result.solution["bought@boom/high"])
