"""CRG chooses its own blocks, and the answer and the result still belong to the user's."""

import functools

import numpy as np
import pytest

from tests.instances import assert_solved, random_problem, reference_optimum
from tests.structure.checks import check_invariants
from treecrg import solve, verify
from treecrg.model.problem import flat_problem
from treecrg.problems import dominating_set, stable_set, temporal_knapsack
from treecrg.structure import Trees
from treecrg.structure.grain import grain_of
from treecrg.structure.recutting import Blocks, recut


@functools.cache
def tasks():
    """With a block for every period, which is far too fine."""
    problem = temporal_knapsack(periods=60, overlap=8, block_rows=1)
    return problem, reference_optimum(problem)


def is_chosen(result):
    return any("of its own choosing" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("size", [1, 4, 30])
def test_blocks_of_any_size_form_a_tree_of_the_same_program(seed, size):
    problem = (
        random_problem(seed)
        if seed % 3
        else dominating_set("random", 3, blocks=4, nodes=15, edges=18, seed=seed)
    )
    tree = Trees(problem.model, problem.partition).binary
    check_invariants(recut(problem.model, tree, Blocks(*grain_of(tree.program).blocks(size))))


def test_intervals_are_cut_into_a_path_with_no_variable_carried():
    model = tasks()[0].model
    tree = recut(model, Trees(model, None).binary, Blocks(*grain_of(model.program).blocks(10)))
    assert len(tree.nodes) > 4 and max(map(len, tree.incident)) == 2
    assert tree.widest_boundary < np.diff(model.program.matrix.indptr).max()


def test_the_result_speaks_of_the_users_blocks():
    problem, optimum = tasks()
    result = solve(problem, method="crg")
    assert_solved(problem, result, optimum)
    assert is_chosen(result) and {block.name for block in result.blocks} == set(problem.partition.names)


def test_a_model_without_blocks_gets_some():
    problem, optimum = tasks()
    assert_solved(problem, solve(flat_problem(problem.model), method="crg"), optimum)


@pytest.mark.parametrize("settings", [{"sizing": "given"}, {"preset": "paper"}, {"encoding": "monomial"}])
def test_some_settings_keep_the_users_blocks(settings):
    assert not is_chosen(solve(tasks()[0], method="crg", progress=lambda record: True, **settings))


def test_a_certificate_of_chosen_blocks_is_accepted(tmp_path):
    (problem, optimum), path = tasks(), tmp_path / "proof.json"
    assert is_chosen(solve(problem, certificate=path))
    verdict = verify(problem, path)
    assert verdict.accepted and verdict.bound == verdict.objective == pytest.approx(optimum)


def test_a_checkpoint_goes_on_with_the_chosen_blocks(tmp_path):
    (problem, optimum), path = tasks(), tmp_path / "run.checkpoint"
    settings = {"method": "crg", "finish": "converge", "checkpoint": path}
    first = solve(problem, progress=lambda record: record.iteration >= 2, **settings)
    second = solve(problem, **settings)
    assert_solved(problem, second, optimum)
    assert first.status == "interrupted" and second.history[0].columns >= first.history[0].columns


@pytest.mark.parametrize(("nodes", "edges", "stay"), [(30, 100, False), (90, 400, True), (170, 7000, True)])
def test_packing_blocks_stay_or_not_by_their_work_whatever_their_size(nodes, edges, stay):
    problem = stable_set("path", 10, blocks=6, nodes=nodes, edges=edges)
    assert is_chosen(solve(problem, method="crg", progress=lambda record: True)) != stay
