"""The gadgets of section 5: their blocks are the paper's sets, and the paper's few rows close their gaps."""

import attrs
import numpy as np
import pytest
from scipy.optimize import Bounds, milp

import treecrg
from tests.instances import all_points, as_constraint
from treecrg.encodings.products import ProductEncoding
from treecrg.encodings.protocol import Product
from treecrg.problems import covering_gadget, opposing_faces_gadget, parity_gadget
from treecrg.run.planning import plan
from treecrg.run.settings import Settings

SETS = {
    "covering": (covering_gadget(2, 2), lambda z: z[:2].any() and z[2:].any()),
    "complement": (covering_gadget(2, 2, complement=True), lambda z: not z[:2].all() and not z[2:].all()),
    "faces": (opposing_faces_gadget(6), lambda z: z[0] == z[1] != z[2] == z[3]),
    "parity": (parity_gadget(4), lambda z: z.sum() % 2 == 0),
}


@attrs.frozen
class Only(ProductEncoding):
    """A family of just these products. Position 0 is `tau`."""

    keys: list[Product]

    def separate(self, mismatch):
        return self.keys


class Parity(treecrg.Encoding):
    """The paper's `tau * (-1) ** sum(z)`, which is `tau - 2 * odd` as `z` is 0 unless `tau` is 1."""

    def separate(self, mismatch):
        return ["parity"]

    def evaluate(self, key, signatures):
        return signatures[:, 0] * (-1) ** signatures[:, 1:].sum(axis=1)

    def linearise(self, key, boundary, sign):
        odd, pairs = treecrg.binary("odd"), treecrg.integer("pairs", 0, len(boundary))
        return boundary[0] - 2 * odd, [treecrg.total(boundary[1:]) == 2 * pairs + odd]


def generate(problem, encoding):
    return treecrg.solve(problem, method="crg", encoding=encoding, preset="paper", workers=1)


def admits(program, positions, point):
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[positions] = upper[positions] = point
    rows = as_constraint(program)
    return milp(
        program.cost, constraints=rows, integrality=program.integer, bounds=Bounds(lower, upper)
    ).success


@pytest.mark.parametrize("name", SETS)
def test_one_block_has_the_set_and_the_other_the_rest(name):
    """Both have the origin too. This is in the tree that CRG sees, after rows are copied across the edge."""
    problem, is_member = SETS[name]
    tree = plan(problem, Settings(encoding="reflected")).tree
    for block, node in enumerate(tree.nodes):
        positions = tree.edges[0].positions(block)
        for point in all_points(len(positions)):
            expected = is_member(point[1:]) == (block == 0) if point[0] else not point.any()
            assert admits(node.program, positions, point) == expected


@pytest.mark.parametrize("name", SETS)
def test_linear_rows_leave_a_gap_that_a_complete_family_closes(name):
    """The optimum is 0, while linear consistency lets both blocks earn 1."""
    problem = SETS[name][0]
    assert generate(problem, "linear").bound == pytest.approx(-2)
    result = generate(problem, "monomial")
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.rows > 0


@pytest.mark.parametrize(("groups", "width"), [(2, None), (4, 4)])
@pytest.mark.parametrize("complement", [False, True])
def test_one_row_for_each_group_closes_the_covering_gadget(groups, width, complement):
    """The rows are Reflected, or Monomial on the complement."""
    places = np.arange(1, 1 + groups * (width or 4 * groups**2)).reshape(groups, -1).tolist()
    keys = [Product(ones=tuple(group)) if complement else Product(zeros=tuple(group)) for group in places]
    result = generate(covering_gadget(groups, width, complement=complement), Only(keys))
    assert (result.status, result.objective, result.rows) == ("optimal", 0, groups)


@pytest.mark.parametrize("size", [6, 12])
def test_two_generalized_rows_close_the_opposing_faces(size):
    """Each is the indicator of one face."""
    first, second = map(tuple, np.arange(1, size + 1).reshape(3, -1)[:2].tolist())
    result = generate(opposing_faces_gadget(size), Only([Product(first, second), Product(second, first)]))
    assert result.status == "optimal"
    assert 1 <= result.rows <= 2


def test_vertex_rows_on_the_opposing_faces_meet_the_lower_bound():
    """There must be one for each assignment of the free third."""
    result = generate(opposing_faces_gadget(6), "vertex")
    assert result.status == "optimal"
    assert result.rows >= 2**2


@pytest.mark.parametrize("size", [5, 12])
def test_one_parity_row_closes_the_parity_gadget(size):
    """The function is in none of the built-in families."""
    result = generate(parity_gadget(size), Parity())
    assert (result.status, result.objective, result.rows) == ("optimal", 0, 1)


def test_the_covering_gadget_has_the_papers_size():
    """With m groups there are 4 m^3 variables `z`, after `tau`."""
    problem = covering_gadget(4)
    assert plan(problem, Settings()).tree.widest_boundary == 257
    assert list(problem.model.variables[:3]) == ["tau", "z1", "z2"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: parity_gadget(0), "size must be"),
        (lambda: opposing_faces_gadget(7), "multiple of 3"),
        (lambda: covering_gadget(0), "groups must be"),
        (lambda: covering_gadget(100), "width, with 100 groups, must be a whole number from 1 to 1000"),
        (lambda: covering_gadget(2, complement="no"), "true or false"),
    ],
)
def test_bad_arguments_are_refused(build, message):
    """The message names the argument."""
    with pytest.raises(treecrg.InputError, match=message):
        build()
