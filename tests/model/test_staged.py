"""A program in stages against its extensive form, on random trees whose rows reach several stages back."""

import pickle

import attrs
import numpy as np
import pytest

import treecrg
from tests.formats.samples import content, load
from tests.formats.smps.random_trees import random_program
from treecrg import Block, Problem, Scenario, continuous
from treecrg.model import limits, staged
from treecrg.model.digest import model_digest
from treecrg.model.names import places_of
from treecrg.presolve.scaling import Scaling

KINDS = ["SCENARIOS", "INDEP", "BLOCKS", "python"]


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 0)


def random_tree(rng, depth=3, above=(), name="root"):
    """Siblings differ in their variables, and a subtree may stand under several parents."""
    own = [continuous(f"x{depth}_{k}", upper=9) for k in range(rng.integers(1, 4))]
    seen = [*above, *own]

    def block(label):
        rows = {
            f"r{k}": treecrg.total(rng.integers(-2, 3) * v for v in seen if rng.random() < 0.5) + own[0] <= 5
            for k in range(rng.integers(3))
        }
        return Block(label, rows, treecrg.total(rng.integers(1, 4) * v for v in [*above[:1], *own]) + 1)

    count = rng.integers(1, 4) if depth else 0
    below = [random_tree(rng, depth - 1, seen, f"{name}_{k}") for k in range(count)]
    twins = [(label, *parts) for label, *parts in below[:1] for label in [f"{label}t"] * rng.integers(2)]
    children = [Scenario(make(label), 1 / len(below + twins), later) for label, make, later in below + twins]
    return (name, block, children) if above else Scenario(block(name), children=children)


def drawn(folder, seed, kind):
    if kind == "python":
        return random_tree(np.random.default_rng(seed)).to_problem()
    return load(folder, random_program(seed, kind)[0])


def expanded(model):
    program = attrs.evolve(model.program, matrix=attrs.evolve(model.program.staged).expanded)
    return attrs.evolve(model, program=program, variables=list(model.variables), rows=list(model.rows))


@pytest.mark.parametrize("batch", [1, 40, 10**6])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_both_forms_answer_alike(tmp_path, monkeypatch, seed, kind, batch):
    monkeypatch.setattr(staged, "_BATCH", batch)
    model, rng = drawn(tmp_path, seed, kind).model, np.random.default_rng(seed)
    lazy, flat = model.program, expanded(model).program
    assert flat.matrix.has_canonical_format and flat.matrix.data.all() and lazy.num_entries == flat.matrix.nnz
    upper = np.where(rng.random(lazy.num_columns) < 0.2, np.inf, lazy.upper)
    for sign in (1.0, -1.0):
        own, other = (attrs.evolve(each, upper=upper).least_activity(sign) for each in (lazy, flat))
        assert own.tolist() == other.tolist()
    values, rows = rng.integers(0, 3, lazy.num_columns).astype(float), rng.permutation(lazy.num_rows)
    assert (lazy.operator @ values).tolist() == (flat.matrix @ values).tolist()
    assert lazy.broken_rows(values).tolist() == flat.broken_rows(values).tolist()
    assert (lazy.operator[rows] != flat.matrix[rows]).nnz == 0
    assert model_digest(model) == model_digest(expanded(model))
    assert "expanded" not in vars(lazy.staged)


@pytest.mark.parametrize("seed", range(10))
def test_a_tree_states_what_its_blocks_would(seed):
    """The same nodes as plain blocks, in which each variable has its final name."""
    root = random_tree(np.random.default_rng(seed))
    problem, nodes, blocks = root.to_problem(), [(root, {}, 1.0)], []
    for (node, known, weight), label in zip(nodes, problem.partition.names, strict=True):
        model, end = node._model, f"@{label}" if known else ""
        known = {name: name + end for name in model.variables} | known
        nodes.extend((child, known, weight * child.probability) for child in node.children)
        own = {name: getattr(model.program, name) for name in ("matrix", "upper", "row_lower", "row_upper")}
        names = [known[name] for name in model.variables]
        blocks.append(Block.from_arrays(label, variables=names, cost=weight * model.program.cost, **own))
    plain = Problem(blocks).model
    assert problem.model.variables == plain.variables
    assert (problem.model.program.matrix != plain.program.matrix).nnz == 0
    assert problem.model.program.row_upper.tolist() == plain.program.row_upper.tolist()
    assert problem.model.program.cost == pytest.approx(plain.program.cost)


@pytest.mark.parametrize("kind", KINDS)
def test_a_name_leads_to_its_place(tmp_path, kind):
    names = drawn(tmp_path, 1, kind).model.variables
    listed, places = list(names), places_of(names)
    assert [names[at] for at in range(-len(names), len(names))] == listed * 2 and names[1:3] == listed[1:3]
    assert [places[name] for name in listed] == list(range(len(listed)))
    assert not {"", "@", f"{listed[0]}@root", f"{listed[0]}@T0", f"{listed[-1]}x"} & places.keys()


def test_names_and_labels_may_hold_the_mark():
    leaf = Scenario(Block("a@b", objective=continuous("y@z")))
    names = Scenario(Block("root", objective=continuous("x@")), children=[leaf]).to_problem().model.variables
    assert dict(places_of(names)) == {"x@": 0, "y@z@a@b": 1}


def test_equal_matrices_share_a_pattern():
    x, y = continuous("x"), continuous("y")
    leaves = [Scenario(Block(f"s{k}", [x + (1 + k % 2) * y >= k], y), 0.1) for k in range(10)]
    matrix = Scenario(Block("root", objective=x), children=leaves).to_problem().model.program.staged
    assert matrix.pattern.tolist() == [0, *[1, 2] * 5] and matrix.form.tolist() == [0, *[1] * 10]


def test_blocks_keep_what_repeats_once():
    x = continuous("x", shape=60)
    blocks = [Block(f"b{side}", [x.sum() >= side], x.sum()) for side in (1, 2)]
    one, other = (block._model.program for block in blocks)
    assert one.matrix is other.matrix and one.cost is other.cost
    assert (one.row_lower.tolist(), other.row_lower.tolist()) == ([1], [2])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_units_of_a_few_nodes_scale_them_all(tmp_path, seed, kind):
    program = drawn(tmp_path, seed, kind).model.program.relaxed()
    wide = {name: 1e7 * getattr(program, name) for name in ("upper", "row_lower", "row_upper")}
    scaling = Scaling.of(attrs.evolve(program, **wide))
    assert scaling.columns.min() > 1e3 and "expanded" not in vars(program.staged)
    expected = program.matrix.toarray() * scaling.columns / scaling.rows[:, None]
    assert (scaling.program.matrix.toarray() == expected).all()
    assert (scaling.program.row_upper * scaling.rows == wide["row_upper"]).all()


def test_only_the_expansion_is_refused_for_its_size(tmp_path, monkeypatch):
    problem = drawn(tmp_path, 0, "INDEP")
    size, copy = problem.model.program.staged.expanded_size, pickle.loads(pickle.dumps(problem.model))
    assert content(copy) == content(expanded(problem.model))
    monkeypatch.setattr(limits, "EXPANDED_SIZE", size - 1)
    with pytest.raises(treecrg.InputError, match=f"needs the extensive form, which has {size:,} nodes"):
        treecrg.write(problem, tmp_path / "flat.mps")
