"""Detection recovers stages that share continuous variables from a shuffled matrix, and invents none."""

import attrs
import numpy as np
import pytest
from scipy import sparse

import treecrg
from tests.structure import models, stage_models
from treecrg.formats import write_mps
from treecrg.model.problem import flat_problem
from treecrg.structure import Trees, detect
from treecrg.structure.detection import chains, stages
from treecrg.structure.detection.rules import Rules


@pytest.fixture(autouse=True)
def small_models_count(monkeypatch):
    for module in (stages, chains):
        monkeypatch.setattr(module, "RULES", Rules(least_entries=0, leaf_rows=20))


def staged(model):
    return Trees(model, detect(model)).staged(keeps_ties=False).matrix


def patterns(matrix):
    """How many different matrices the nodes below the root have."""
    ends = matrix.first_rows
    nodes = (matrix.entries[ends[node] : ends[node + 1]] for node in range(1, len(matrix.parents)))
    return len({(node.indptr.tobytes(), node.indices.tobytes(), node.data.tobytes()) for node in nodes})


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("scenarios", "products"), [(10, 1), (60, 1), (10, 2), (30, 3)])
def test_first_stage_gets_its_own_rows_and_columns(scenarios, products, mixed):
    """With several products, a scenario falls into parts."""
    matrix = staged(stage_models.two_stage(scenarios, products=products, mixed=mixed))
    assert np.diff(matrix.first_rows).tolist() == [5] + [16 * products] * scenarios
    assert matrix.first_columns[1] == 4 * products + 5
    assert patterns(matrix) == 1


def test_scenarios_need_not_share_a_pattern():
    matrix = staged(stage_models.two_stage(10, density=0.8))
    assert np.diff(matrix.first_rows).tolist() == [5] + [16] * 10


@pytest.mark.parametrize(("branching", "depth"), [(2, 5), (3, 4), (8, 3)])
def test_scenario_tree_is_found_stage_by_stage(branching, depth):
    matrix = staged(stage_models.scenario_tree(branching, depth))
    assert np.diff(matrix.first_nodes).tolist() == [branching**stage for stage in range(depth)]
    assert set(np.diff(matrix.first_rows)) == {14}


@pytest.mark.parametrize("invests", [False, True])
@pytest.mark.parametrize("cyclic", [False, True])
def test_chain_is_cut_at_its_stores(invests, cyclic):
    matrix = staged(stage_models.power_system(400, 2, invests, cyclic))
    stretches = len(matrix.parents) - 1
    assert stretches >= 8
    assert not matrix.parents[1:].any()
    assert matrix.first_columns[1] == 10 * invests + 2 * (stretches - (not cyclic))


def test_units_do_not_matter():
    model, rng = stage_models.scenario_tree(3, 3), np.random.default_rng(0)
    rows, columns = (sparse.diags_array(10 ** rng.uniform(-3, 3, n)) for n in model.program.matrix.shape)
    scaled = attrs.evolve(model.program, matrix=(rows @ model.program.matrix @ columns).sorted_indices())
    assert detect(attrs.evolve(model, program=scaled)).row_block.tolist() == detect(model).row_block.tolist()


def relaxed(model):
    return attrs.evolve(model, program=attrs.evolve(model.program, integer=model.program.integer & False))


@pytest.mark.parametrize("shape", [(2000, 1000, 8), (1000, 2000, 3), (3000, 1500, 5), (2000, 50, 200)])
def test_random_matrix_has_no_stages(shape):
    assert stages.find_stages(relaxed(models.unstructured(*shape)).program) is None


@pytest.mark.parametrize("shape", [(40, 40), (3, 500)])
def test_transport_problem_has_no_blocks(shape):
    sketch = models.Sketch(np.random.default_rng(0))
    grid = sketch.variables(np.prod(shape), integer=False).reshape(shape)
    for line in (*grid, *grid.T):
        sketch.row(line, upper=1)
    assert detect(sketch.shuffled()) is None


def test_small_linear_program_is_left_to_the_backend(monkeypatch):
    monkeypatch.undo()
    assert detect(stage_models.two_stage(10)) is None


@pytest.mark.parametrize(
    "model",
    [
        stage_models.two_stage(12),
        stage_models.two_stage(12, mixed=True),
        stage_models.scenario_tree(3, 3),
        stage_models.power_system(96, 1),
    ],
    ids=["two stages", "mixed", "tree", "ring"],
)
def test_found_stages_are_used_and_written(model, tmp_path):
    optimum = treecrg.solve(flat_problem(model), method="monolithic").objective
    treecrg.write(flat_problem(model), tmp_path / "with.mps")
    write_mps(model, tmp_path / "without.mps")
    found = treecrg.read(tmp_path / "without.mps")
    assert "found in the matrix" in treecrg.describe(found)
    for problem in (found, treecrg.read(tmp_path / "with.mps")):
        assert "lshaped" in treecrg.describe(problem)
        result = treecrg.solve(problem, method="lshaped")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=2e-6)
