"""A two-stage program in SMPS. The command for the same is `treecrg solve examples/data/depots.cor`."""

from pathlib import Path

import treecrg

# Any one of the three files names the set.
result = treecrg.solve(Path(__file__).parent / "data" / "depots.cor")

print(result.status, result.objective)
print("first stage:", result.first_stage)
