"""The cost of having no .dec file: whole-process time on shuffled models, over the time with their blocks.

Each model has its rows and columns shuffled and renamed, so that only the matrix shows its structure.
The exit status is 1 if a run misses the optimum, or a ratio is above the target.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import attrs
import numpy as np
from measure import print_header, print_row, solved

import treecrg
from treecrg.formats import write_mps
from treecrg.model.model import Model

TARGET = 3.0
LIMIT = ("--time-limit", 60)
PATTERNS = ["path-q20-*.mps*", "binary-q20-*.mps*"]


def shuffled(model: Model, rng: np.random.Generator) -> Model:
    program = model.program
    rows, columns = rng.permutation(program.num_rows), rng.permutation(program.num_columns)
    return attrs.evolve(
        model,
        variables=[f"v{column}" for column in range(len(columns))],
        rows=[f"r{row}" for row in range(len(rows))],
        program=attrs.evolve(
            program,
            matrix=program.matrix[rows][:, columns].sorted_indices(),
            **{field: getattr(program, field)[columns] for field in ("cost", "lower", "upper", "integer")},
            **{field: getattr(program, field)[rows] for field in ("row_lower", "row_upper")},
        ),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="models with a .dec file beside each")
    parser.add_argument("patterns", nargs="*", default=PATTERNS, help=f"default: {' '.join(PATTERNS)}")
    arguments = parser.parse_args()
    models = [path for pattern in arguments.patterns for path in sorted(arguments.folder.glob(pattern))]
    if not models:
        parser.error(f"no file in {arguments.folder} matches {' or '.join(arguments.patterns)}")
    solved(models[0], *LIMIT)  # Fills the kernels' cache.
    print_header("model", "with .dec, s", "shuffled, s", "ratio", "optima")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        hidden = Path(folder, "hidden.mps")
        for path in models:
            write_mps(shuffled(treecrg.read(path).model, np.random.default_rng(0)), hidden)
            given, found = solved(path, *LIMIT), solved(hidden, *LIMIT)
            closed = given["status"] == found["status"] == "optimal"
            agree = closed and math.isclose(given["objective"], found["objective"], rel_tol=2e-6)
            ratio = found["seconds"] / given["seconds"]
            print_row(path.name, given["seconds"], found["seconds"], ratio, "agree" if agree else "MISSED")
            met &= agree and ratio <= TARGET
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
