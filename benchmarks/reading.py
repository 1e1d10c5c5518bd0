"""Time and memory of reading a model file, against HiGHS's own reader.

    python benchmarks/reading.py [--nonzeros N] [--shapes short long] [--formats lp mps] [FILE ...]

Without files, it builds random models and lets HiGHS write them. Each reading has a process of its own. The
time is that of reading alone, and the memory is the peak of the whole process, imports included.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measure import measured

READERS = {
    "treecrg": ("import treecrg; read = treecrg.read", "read(path)"),
    "HiGHS": (
        "import highspy; highs = highspy.Highs(); highs.silent()",
        "assert highs.readModel(path) != highspy.HighsStatus.kError",
    ),
}
# Nonzeros in a row and in a column, and whether coefficients have all their digits.
SHAPES = {"short": (2, 4, False), "medium": (10, 30, True), "long": (1000, 1000, False)}


def write_model(shape: str, nonzeros: int, path: Path) -> None:
    """Half of the variables are binary, and the others have an upper bound."""
    from scipy import sparse

    import treecrg
    from treecrg.formats import write_mps

    in_row, in_column, has_digits = SHAPES[shape]
    rows, columns, rng = nonzeros // in_row, max(in_row, nonzeros // in_column), np.random.default_rng(0)
    stride = columns // in_row
    used = (rng.integers(stride, size=(rows, in_row)) + stride * np.arange(in_row)).ravel()
    values = rng.uniform(-9, 9, len(used)) if has_digits else rng.choice([-3.0, -1, 1, 1, 20], len(used))
    binary = np.arange(columns) % 2 == 0
    block = treecrg.Block.from_arrays(
        "row",
        variables=[f"flow({at // 1000}_{at % 1000})" for at in range(columns)],
        matrix=sparse.csr_array((values, used, in_row * np.arange(rows + 1)), (rows, columns)),
        cost=rng.integers(1, 100, columns),
        row_upper=rng.integers(1, 50, rows),
        upper=np.where(binary, 1, rng.integers(2, 99, columns)),
        integer=binary,
    )
    write_mps(treecrg.Problem([block]).model, path)


def generated(arguments: argparse.Namespace, folder: Path) -> Iterator[Path]:
    for shape in arguments.shapes:
        paths = [folder / f"{shape}-{arguments.nonzeros}.{ending}" for ending in arguments.formats]
        if not all(map(Path.exists, paths)):
            source = folder / "source.mps"
            # In another process, since a child's peak memory starts at its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_model, shape, arguments.nonzeros, source).result()
            script = "; ".join([*READERS["HiGHS"], "[highs.writeModel(each) for each in sys.argv[2:]]"])
            command = [sys.executable, "-c", f"import sys; path = sys.argv[1]; {script}", source, *paths]
            subprocess.run(command, check=True)
        yield from paths


def cost_of_reading(reader: str, path: Path, folder: Path) -> tuple[float, float]:
    """Seconds and gigabytes."""
    (setup, read), note = READERS[reader], folder / "seconds"
    script = (
        f"import sys, time; path = sys.argv[1]; {setup}; start = time.perf_counter(); {read}; "
        "print(time.perf_counter() - start, file=open(sys.argv[2], 'w'), flush=True)"
    )
    row = measured([sys.executable, "-c", script, str(path), str(note)])
    if row["exit"]:
        sys.exit(f"{reader} could not read {path}")
    return float(note.read_text()), row["gigabytes"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--nonzeros", type=int, default=3_000_000)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--formats", nargs="+", choices=["lp", "mps"], default=["lp", "mps"])
    parser.add_argument("--keep", type=Path, help="a folder that keeps the random models for the next run")
    arguments = parser.parse_args()
    print("| file | treecrg | HiGHS | time ratio | memory ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for path in arguments.files or generated(arguments, arguments.keep or Path(scratch)):
            ours, peer = (cost_of_reading(reader, path, Path(scratch)) for reader in READERS)
            costs = " | ".join(f"{seconds:.2f} s, {gigabytes:.2f} GB" for seconds, gigabytes in (ours, peer))
            print(
                f"| {path.name} | {costs} | {ours[0] / peer[0]:.1f} | {ours[1] / peer[1]:.1f} |", flush=True
            )


if __name__ == "__main__":
    main()
