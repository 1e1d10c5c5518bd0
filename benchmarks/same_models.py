"""Check that the weighted generator rebuilds the published instances in a folder, up to names and order.

    python benchmarks/same_models.py FOLDER

The files are named TOPOLOGY-qCOUPLING-sSEED.mps.gz, each with its .dec beside it.
"""

import re
import sys
from collections import Counter
from pathlib import Path

import treecrg
from treecrg.problems import stable_set


def form(problem: treecrg.Problem) -> tuple[object, ...]:
    """The model without names or order: each variable is known by its cost, bounds and place in the rows.

    Colours are refined until they tell all variables apart. Equal forms then mean equal models.
    """
    model, program = problem.model, problem.model.program
    matrix = program.matrix
    own = zip(program.cost, program.lower, program.upper, program.integer, strict=True)
    colours = [(*facts, 0) for facts in own]
    sides = list(zip(problem.partition.row_block.tolist(), program.row_lower, program.row_upper, strict=True))
    entries = [
        list(zip(matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True))
        for start, end in zip(matrix.indptr, matrix.indptr[1:], strict=False)
    ]
    for _ in range(10):
        rows = [
            (side, *sorted((colours[c], a) for c, a in row)) for side, row in zip(sides, entries, strict=True)
        ]
        if len(set(colours)) == len(colours):
            return model.sense, model.constant, Counter(colours), Counter(rows)
        around = [[colour[-1]] for colour in colours]
        for row, members in zip(rows, entries, strict=True):
            for column, _ in members:
                around[column].append(hash(row))
        colours = [(*old[:-1], hash(tuple(sorted(near)))) for old, near in zip(colours, around, strict=True)]
    raise SystemExit(f"{model.name} has variables that its rows do not tell apart")


def main(folder: Path) -> int:
    paths = sorted(folder.glob("*-q*-s*.mps.gz"))
    same = []
    for path in paths:
        topology, coupling, seed = re.split(r"-[qs]", path.name.removesuffix(".mps.gz"))
        ours = stable_set(topology, int(coupling), weighted=True, seed=int(seed))
        same.append(form(ours) == form(treecrg.read(path)))
        print(path.name, "same" if same[-1] else "DIFFERENT")
    print(f"{sum(same)} of {len(paths)} are the same")
    return 0 if same and all(same) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
