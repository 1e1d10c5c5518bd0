"""Random models with arbitrary partitions: the tree is well formed and equivalent to the model."""

import numpy as np
import pytest

from tests.structure.checks import check_equivalent, check_invariants
from treecrg.model.model import build_model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.structure import Trees, detect

# Lower bound, upper bound, integrality, and how often it is drawn.
DOMAINS = np.array(
    [
        (0, 1, 1, 0.66),
        (-2, 3, 1, 0.07),
        (0, 3, 1, 0.05),
        (4, 5, 1, 0.03),
        (1, 1, 1, 0.04),
        (1.5, 1.5, 0, 0.04),
        (-0.5, 2.5, 0, 0.08),
        (0, 10**6, 1, 0.03),
    ]
)


def random_model(rng):
    """Mostly feasible, with empty rows, repeated rows, unused variables and tied copies."""
    columns, count = rng.integers(1, 15), rng.integers(0, 14)
    lower, upper, integer, _ = DOMAINS[rng.choice(len(DOMAINS), columns, p=DOMAINS[:, 3])].T
    point = np.minimum(lower + rng.integers(0, 3, columns), upper)
    matrix = rng.integers(-3, 4, (count, columns)) * (rng.random((count, columns)) < 2.5 / columns)
    activity = matrix @ point
    row_lower = activity - rng.choice([0, 1, np.inf, -1], count, p=[0.15, 0.25, 0.58, 0.02])
    row_upper = np.maximum(row_lower, activity + rng.choice([0, 1, np.inf], count))
    for row in range(count):
        first, second = rng.integers(columns, size=2)
        if first != second and rng.random() < (0.5 if point[first] == point[second] else 0.03):
            matrix[row], row_lower[row], row_upper[row] = 0, 0, 0
            matrix[row, [first, second]] = 2, -2
        elif rng.random() < 0.1:
            matrix[row], row_lower[row], row_upper[row] = matrix[0], row_lower[0], row_upper[0]
    return build_model(
        variables=[f"x{column}" for column in range(columns)],
        rows=[f"r{row}" for row in range(count)],
        cost=rng.integers(-5, 6, columns),
        lower=lower,
        upper=upper,
        integer=integer,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
    )


def random_partition(rng, model):
    count = rng.integers(1, 8)
    order = rng.permutation(count)
    parents = np.full(count, UNASSIGNED)
    parents[order[1:]] = order[rng.integers(np.arange(1, count))]
    return Partition(
        names=[f"b{block}" for block in range(count)],
        row_block=rng.integers(rng.choice([UNASSIGNED, 0]), count, len(model.rows)),
        column_block=rng.integers(UNASSIGNED, count, len(model.variables)) if rng.random() < 0.3 else None,
        parents=parents if rng.random() < 0.4 else None,
        source="dec",
    )


@pytest.mark.parametrize("seed", range(4))
def test_any_partition_gives_an_equivalent_tree(seed):
    """Cycles, linking rows, copies and shared variables of every type leave the optimum unchanged."""
    rng = np.random.default_rng(seed)
    feasible, split = [], []
    for _ in range(50):
        model = random_model(rng)
        tree = Trees(model, random_partition(rng, model)).binary
        check_invariants(tree)
        feasible.append(check_equivalent(model, tree))
        split.append(tree.widest_boundary > 0)
    assert 25 < sum(feasible) < 50
    assert sum(split) > 10


def test_detection_takes_any_model():
    """Whatever is detected in small irregular models, or nothing, gives an equivalent tree."""
    rng = np.random.default_rng(0)
    for _ in range(60):
        model = random_model(rng)
        tree = Trees(model, detect(model)).binary
        check_invariants(tree)
        check_equivalent(model, tree)
