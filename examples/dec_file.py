"""A flat model whose blocks a .dec file gives. The command is `treecrg solve examples/data/crews.lp`."""

from pathlib import Path

import treecrg

data = Path(__file__).parent / "data"
problem = treecrg.read(data / "crews.lp", dec=data / "crews.dec")
result = treecrg.solve(problem, method="crg", log=True)

print("jobs taken:", [job for job, taken in result.solution.items() if taken])
