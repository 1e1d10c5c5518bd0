"""Detection recovers structure that shuffling has hidden, and invents none."""

import attrs
import numpy as np
import pytest

from tests.structure import models
from tests.structure.checks import check_invariants
from treecrg.formats import read, write_dec, write_mps
from treecrg.structure import Trees, detect
from treecrg.structure.detection import dissection, separators
from treecrg.structure.detection.rules import Rules


def detected_tree(model):
    partition = detect(model)
    assert partition.source == "detected"
    tree = Trees(model, partition).binary
    check_invariants(tree)
    assert not tree.notes
    return tree


def block_sizes(tree):
    return [len(node.columns) for node in tree.nodes]


@pytest.mark.parametrize("shape", ["star", "path", "binary", "random"])
@pytest.mark.parametrize(
    "options",
    [
        {"width": 20},
        {"width": 40},
        {"width": 30, "edges": 500},
        {"width": 30, "edges": 500, "dominating": True},
    ],
    ids=["narrow", "wide", "sparse", "dominating"],
)
def test_graphs_on_a_tree_come_out_as_their_blocks(shape, options):
    """No block is doubled or split. A vertex with all its edges in a boundary may change sides."""
    tree = detected_tree(models.graphs_on_a_tree(shape, seed=7, blocks=9, **options))
    assert len(tree.nodes) == 9
    assert tree.widest_boundary <= options["width"]
    assert max(block_sizes(tree)) <= 105


def test_doubled_block_is_tried_again():
    """Here the first bisections miss one boundary, and leave a block of 160."""
    tree = detected_tree(models.graphs_on_a_tree("random", 40, seed=2))
    assert len(tree.nodes) == 15
    assert max(block_sizes(tree)) <= 110


def test_cut_moves_out_of_a_large_sparse_block():
    """A balanced cut of three blocks runs through the middle one, far from either boundary."""
    tree = detected_tree(models.graphs_on_a_tree("path", 20, seed=0, blocks=3, nodes=1000, edges=2000))
    assert len(tree.nodes) == 3
    assert tree.widest_boundary <= 20


@pytest.mark.parametrize("dominating", [False, True])
def test_cut_is_refined_within_a_band(dominating, monkeypatch):
    """In a large piece only the vertices near the bisection may move, and the blocks still come out."""
    monkeypatch.setattr(separators, "RULES", Rules(largest_band=300))
    tree = detected_tree(models.graphs_on_a_tree("path", 20, seed=0, blocks=12, dominating=dominating))
    assert (len(tree.nodes), tree.widest_boundary) == (12, 20)


def test_wide_bisection_is_not_refined(monkeypatch):
    """A flow through a large model without structure would take minutes."""
    monkeypatch.setattr(separators, "RULES", Rules(largest_band=300))
    monkeypatch.setattr("scipy.sparse.csgraph.maximum_flow", pytest.fail)
    assert detect(models.unstructured(1000, 2000, 5)) is None


def test_star_is_found_in_a_model_too_large_to_bisect(monkeypatch):
    """A first stage shows in the degrees alone."""
    monkeypatch.setattr(dissection, "RULES", Rules(largest_bisected=0))
    assert len(detected_tree(models.two_stage(20)).nodes) == 21
    assert detect(models.graphs_on_a_tree("path", 20, seed=0, blocks=3)) is None


def test_tied_copies_become_shared_variables():
    """The tie rows go too, so that each block is a pure graph."""
    tree = detected_tree(models.graphs_on_a_tree("binary", 20, seed=0, blocks=7, copies=True))
    assert block_sizes(tree) == [100] * 7
    assert tree.program.num_rows == 7 * 743


@pytest.mark.parametrize(
    ("scenarios", "binary", "own"), [(3, True, 0), (5, False, 0), (20, True, 3), (300, True, 0)]
)
def test_extensive_form_is_a_star_around_its_first_stage(scenarios, binary, own):
    """The root holds the first stage and nothing else, though its row is on only some of the binaries."""
    tree = detected_tree(models.two_stage(scenarios, binary=binary, own=own))
    assert block_sizes(tree) == [5 + own] + [70] * scenarios
    assert {(edge.parent, edge.width) for edge in tree.edges} == {(0, 5)}


@pytest.mark.parametrize(("binary", "budget"), [(False, True), (True, False)])
def test_multistage_model_has_a_block_for_each_node(binary, budget):
    """Every boundary is one node's state."""
    tree = detected_tree(models.multistage(40, 3, facilities=12, seed=0, binary=binary, budget=budget))
    assert len(tree.nodes) == 40
    assert {edge.width for edge in tree.edges} == {12}


@pytest.mark.parametrize(
    "model",
    [models.multistage(7, 2, 6, seed=0), models.graphs_on_a_tree("path", 10, 0, 4, 40, 200, copies=True)],
    ids=["mixed", "copies"],
)
def test_units_do_not_change_the_blocks(model):
    rng, program = np.random.default_rng(0), model.program
    rows, columns = (10.0 ** rng.uniform(-6, 6, count) for count in program.matrix.shape)
    columns[program.integer] = 1
    scaled = attrs.evolve(
        program,
        matrix=(program.matrix * rows[:, None] * columns).tocsr(),
        upper=program.upper / columns,
        row_lower=program.row_lower * rows,
        row_upper=program.row_upper * rows,
    )
    assert detect(attrs.evolve(model, program=scaled)).row_block.tolist() == detect(model).row_block.tolist()


def independent_parts(sizes):
    sketch = models.Sketch(np.random.default_rng(0))
    for size in sizes:
        part = sketch.variables(size, integer=False)
        sketch.row(part, upper=1)
        sketch.row(part, range(1, size + 1), upper=2)
    return sketch.shuffled()


def test_independent_parts_are_blocks():
    """Small ones are grouped."""
    tree = detected_tree(independent_parts([30, 40, 50] + [2] * 10))
    assert sorted(block_sizes(tree)) == [20, 30, 40, 50]
    assert tree.widest_boundary == 0


def test_many_tiny_parts_make_few_blocks():
    """A block for each would cost more than it saves."""
    assert block_sizes(detected_tree(independent_parts([2] * 4000))) == [80] * 100


@pytest.mark.parametrize("shape", [(100, 743, 2), (1000, 2000, 2), (500, 600, 5), (200, 20, 50), (5, 3, 2)])
def test_random_matrix_has_no_structure(shape):
    """Its separators are all wide, or cut off next to nothing."""
    assert detect(models.unstructured(*shape)) is None


def test_assignment_problem_has_no_structure():
    """Blocks that only rows link share no narrow set of variables."""
    sketch = models.Sketch(np.random.default_rng(0))
    grid = sketch.variables(8 * 48).reshape(8, 48)
    for line in (*grid, *grid.T):
        sketch.row(line, upper=1)
    assert detect(sketch.shuffled()) is None


def test_continuous_first_stage_is_no_boundary_for_integer_recourse():
    """No method could keep such blocks apart."""
    sketch = models.Sketch(np.random.default_rng(0))
    capacity = sketch.variables(5, integer=False)
    for _ in range(6):
        models.add_recourse(sketch, capacity, clients=12, binary=True)
    assert detect(sketch.shuffled()) is None


def test_irregular_models_give_sound_trees(capfd):
    """Rows of any length on nearby variables of any type: no failure, no merging, and nothing printed."""
    rng, found = np.random.default_rng(0), 0
    for _ in range(25):
        sketch, count = models.Sketch(rng), rng.integers(20, 200)
        for kind in rng.random(count):
            sketch.variables(1, upper=0 if kind < 0.03 else 1, integer=kind < 0.9)
        for _ in range(rng.integers(1, 2 * count)):
            near = np.unique((rng.integers(count) + rng.integers(0, 12, rng.integers(1, 7))) % count)
            if len(near) == 2 and rng.random() < 0.3:
                sketch.row(near, [1, -1], 0, 0)
            else:
                sketch.row(near, upper=2)
        if detect(model := sketch.shuffled()):
            found += 1
            detected_tree(model)
    assert found > 12
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "model",
    [models.two_stage(4, own=2), models.graphs_on_a_tree("path", 10, 0, 4, 40, 200, copies=True)],
    ids=["two-stage", "copies"],
)
def test_detected_blocks_survive_a_dec_file(model, tmp_path):
    """Reading the written blocks gives the same tree as detecting them again."""
    write_mps(model, tmp_path / "model.mps")
    write_dec(model, detect(model), tmp_path / "model.dec")
    problem = read(tmp_path / "model.mps")
    from_file, direct = Trees(problem.model, problem.partition).binary, detected_tree(model)
    assert [(node.name, node.columns.tolist()) for node in from_file.nodes] == [
        (node.name, node.columns.tolist()) for node in direct.nodes
    ]
    assert [edge.parent for edge in from_file.edges] == [edge.parent for edge in direct.edges]
