"""Three plants in a row. Neighbours share the decisions to build the pipes between them."""

import treecrg

west_pipe, east_pipe = treecrg.binary("west_pipe"), treecrg.binary("east_pipe")
west, middle, east = (treecrg.integer(f"{plant}_trucks", 0, 9) for plant in ("west", "middle", "east"))

problem = treecrg.Problem(
    [
        treecrg.Block("west", [2 * west + 6 * west_pipe >= 7], objective=3 * west + 4 * west_pipe),
        treecrg.Block("middle", [middle >= west_pipe + 3 * east_pipe], objective=2 * middle),
        treecrg.Block("east", [2 * east + 4 * east_pipe >= 5], objective=3 * east + 2 * east_pipe),
    ]
)
result = treecrg.solve(problem)
print(result.status, result.objective, result.solution)
