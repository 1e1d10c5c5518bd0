"""The cost of having no .dec file: whole-process time on shuffled models, over the time with their blocks.

Each model has its rows and columns shuffled and renamed, so that only the matrix shows its structure.
With --linear the models are two-stage linear programs, timed in this process so that reading is left out.
The exit status is 1 if a run misses the optimum, or a ratio is above the target.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import attrs
import numpy as np
from measure import Row, print_header, print_row, solved

import treecrg
from treecrg.formats import write_mps
from treecrg.model.model import Model
from treecrg.model.problem import Problem, flat_problem

TARGET = 3.0
LIMIT = ("--time-limit", 60)
PATTERNS = ["path-q20-*.mps*", "binary-q20-*.mps*"]
LINEAR_TARGET = 1.5
LINEAR = ["ssn_1000", "20term_1000", "stormG2_1000", "4node_4096", "env_32928", "rand1_6000"]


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


def timed(problem: Problem) -> Row:
    started = time.monotonic()
    result = treecrg.solve(problem, time_limit=LIMIT[1])
    return {"seconds": time.monotonic() - started, "status": result.status, "objective": result.objective}


def agree(given: Row, found: Row) -> bool:
    closed = given["status"] == found["status"] == "optimal"
    return closed and math.isclose(given["objective"], found["objective"], rel_tol=2e-6)


def compare_linear(models: list[Path]) -> bool:
    """With their blocks twice: in stages, as SMPS gives them, and flat, as an MPS and a .dec file do."""
    timed(treecrg.read(models[0]))  # Loads the kernels.
    print_header("model", "SMPS, s", "flat with blocks, s", "shuffled, s", "to SMPS", "to flat", "optima")
    met = True
    for path in models:
        problem = treecrg.read(path)
        staged, model = timed(problem), problem.model
        model = attrs.evolve(model, program=attrs.evolve(model.program, matrix=model.program.matrix))
        flat = timed(flat_problem(model, problem.partition))
        found = timed(flat_problem(shuffled(model, np.random.default_rng(0))))
        seconds, agrees = [row["seconds"] for row in (staged, flat, found)], agree(staged, found)
        ratios = [seconds[-1] / given for given in seconds[:-1]]
        print_row(path.name, *seconds, *ratios, "agree" if agrees else "MISSED")
        met &= agrees and max(ratios) <= LINEAR_TARGET
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="models with a .dec file beside each")
    parser.add_argument("patterns", nargs="*", help=f"default: {' '.join(PATTERNS)}")
    parser.add_argument("--linear", action="store_true", help=f"SMPS files; default: {' '.join(LINEAR)}")
    arguments = parser.parse_args()
    usual = [f"**/{name}.cor*" for name in LINEAR] if arguments.linear else PATTERNS
    arguments.patterns = arguments.patterns or usual
    models = [path for pattern in arguments.patterns for path in sorted(arguments.folder.glob(pattern))]
    if not models:
        parser.error(f"no file in {arguments.folder} matches {' or '.join(arguments.patterns)}")
    if arguments.linear:
        return 0 if compare_linear(models) else 1
    solved(models[0], *LIMIT)  # Fills the kernels' cache.
    print_header("model", "with .dec, s", "shuffled, s", "ratio", "optima")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        hidden = Path(folder, "hidden.mps")
        for path in models:
            write_mps(shuffled(treecrg.read(path).model, np.random.default_rng(0)), hidden)
            given, found = solved(path, *LIMIT), solved(hidden, *LIMIT)
            ratio, agrees = found["seconds"] / given["seconds"], agree(given, found)
            print_row(path.name, given["seconds"], found["seconds"], ratio, "agree" if agrees else "MISSED")
            met &= agrees and ratio <= TARGET
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
