"""Random scenario trees, written as SMPS, against their extensive form."""

import pytest

import treecrg
from tests.formats.samples import blocks_of, load, rows_of, variables_of
from tests.formats.smps.random_trees import random_program

KINDS = ["SCENARIOS", "INDEP", "BLOCKS"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(30))
def test_same_model_and_tree(tmp_path, seed, kind):
    """Names, rows, bounds and weighted costs agree, and each row uses only its node's ancestors."""
    files, expected = random_program(seed, kind)
    problem = load(tmp_path, files)
    model, partition = problem.model, problem.partition
    rows = {f"{blocks_of(problem)[name]}.{name}": row for name, row in rows_of(model).items()}
    assert rows == rows_of(expected.model)
    variables = variables_of(expected.model)
    assert variables_of(model) == {name: (pytest.approx(v[0]), *v[1:]) for name, v in variables.items()}
    for row, column in zip(*model.program.matrix.nonzero(), strict=True):
        node = partition.row_block[row]
        while node > partition.column_block[column]:
            node = partition.parents[node]
        assert node == partition.column_block[column]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_same_optimum(tmp_path, seed, kind):
    """Decomposing along the tree that was read gives the optimum of the extensive form."""
    files, expected = random_program(seed, kind)
    result = treecrg.solve(load(tmp_path, files), method="crg")
    reference = treecrg.solve(expected, method="monolithic")
    assert result.status == reference.status
    assert result.objective == pytest.approx(reference.objective, abs=1e-5)
