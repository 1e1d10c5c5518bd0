"""The paper's classes of instance, at a small size: what the blocks learn, and that all methods agree."""

import itertools

import highspy
import numpy as np
import pytest

import treecrg
from tests.instances import assert_solved
from treecrg.cli.main import main
from treecrg.problems import dominating_set, stable_set
from treecrg.run.planning import plan
from treecrg.run.settings import Settings

CLASSES = [(topology, False) for topology in ("star", "path", "binary", "random")]
CLASSES += [("star", True), ("binary", True)]


def supports(matrix, columns):
    return {frozenset(columns[row].tolist()) for row in np.split(matrix.indices, matrix.indptr[1:-1])}


def before_and_after(problem):
    """Each block's rows as sets of variables, in the model and in its tree; and the edges, both ways."""
    tree, program = plan(problem, Settings()).tree, problem.model.program
    assert tree.program.num_columns == program.num_columns
    everything, row_block = np.arange(program.num_columns), problem.partition.row_block
    before = [supports(program.matrix[row_block == int(node.name) - 1], everything) for node in tree.nodes]
    after = [supports(node.program.matrix, node.columns) for node in tree.nodes]
    edges = [(e.parent, e.child, set(tree.nodes[e.child].columns[e.in_child].tolist())) for e in tree.edges]
    return before, after, edges + [(child, parent, boundary) for parent, child, boundary in edges]


@pytest.mark.parametrize("topology", ["star", "path", "binary", "random"])
def test_conflicts_are_propagated(topology):
    """The blocks get exactly what copying conflicts across boundaries, until none is new, would give."""
    before, after, edges = before_and_after(stable_set(topology, 7, blocks=6, nodes=10, edges=25))
    expected = [set(rows) for rows in before]
    for _, (source, target, boundary) in itertools.product(before, edges):
        expected[target] |= {row for row in expected[source] if row <= boundary}
    assert after == expected != before


@pytest.mark.parametrize("topology", ["star", "path", "binary", "random"])
def test_neighbourhoods_inside_a_boundary_are_copied(topology):
    """The paper copies such a row only where it dominates the neighbour's own; here all of them cross."""
    before, after, edges = before_and_after(dominating_set(topology, 7, blocks=6, nodes=10, edges=10))
    for source, target, boundary in edges:
        assert {row for row in after[source] if row <= boundary} <= after[target]
    assert all(map(set.issubset, before, after))
    assert after != before


@pytest.mark.parametrize(("topology", "stochastic"), CLASSES)
@pytest.mark.parametrize("family", ["stable-set", "dominating-set"])
def test_every_method_agrees_with_highs_on_the_written_file(
    backend_name, family, topology, stochastic, tmp_path
):
    """HiGHS reads the file itself. The methods for stars refuse the other trees by name."""
    flags = f"--topology {topology} --coupling 4 --blocks 5 --nodes 10 --edges 18 --seed 3".split()
    assert (
        main(["generate", family, *flags, *["--stochastic"] * stochastic, "--out", str(tmp_path / "m")]) == 0
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "m.mps"))
    highs.run()
    assert highs.getNumCol() == 5 * 10 - 4 * 4
    generator = stable_set if family == "stable-set" else dominating_set
    generated = generator(topology, 4, stochastic=stochastic, blocks=5, nodes=10, edges=18, seed=3)
    runs = [(generated, method) for method in ("crg", "monolithic", "lshaped", "scenario")]
    for problem, method in [*runs, (treecrg.read(tmp_path / "m.mps"), "crg")]:
        settings = {"method": method, "backend": backend_name, "preset": "paper", "workers": 1}
        if topology == "star" or method in ("crg", "monolithic"):
            assert_solved(problem, treecrg.solve(problem, **settings), highs.getObjectiveValue())
        else:
            with pytest.raises(treecrg.InputError, match=f"'{method}' needs a star"):
                treecrg.solve(problem, **settings)
