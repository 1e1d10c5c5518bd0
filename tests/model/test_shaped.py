"""Arrays of expressions behave as numpy's arrays of their values do, and make the models that loops make."""

import numpy as np
import pytest
from scipy import sparse

import treecrg
from treecrg import Block, InputError, Problem, Scenario, binary, continuous, integer, total
from treecrg.model.digest import model_digest
from treecrg.model.expressions.values import value_of

RNG = np.random.default_rng(0)
x, y, z = continuous("x", shape=(3, 4)), integer("y", -2, [1, 2, 3, 4], shape=4), binary("z")
X, Y, Z = RNG.random((3, 4)), RNG.random(4), RNG.random()
VALUES = (
    {f"x[{i},{j}]": X[i, j] for i, j in np.ndindex(3, 4)} | {f"y[{j}]": Y[j] for j in range(4)} | {"z": Z}
)
A, B, c = RNG.integers(-1, 2, (5, 3)), RNG.random((4, 2)), np.array([1.0, 0.0, -2.0, 3.0])

FORMULAS = [
    lambda x, y, z: x + y - z + 1,
    lambda x, y, z: 2 - x / (c + 5) + np.float64(3) * y,
    lambda x, y, z: c * z - c + (z + c) - (c - z),
    lambda x, y, z: z / (c + 5),
    lambda x, y, z: x[:, None, :] * B.T + x[..., :1, None],
    lambda x, y, z: x[::-1, 1:3] - x[[0, 0, 2], :2] + x[1, 2],
    lambda x, y, z: x[X > 0.5],
    lambda x, y, z: (x + y)[1, -1] + (3 * x + 1)[0, 0],
    lambda x, y, z: x.T.reshape(2, -1),
    lambda x, y, z: A @ x @ B,
    lambda x, y, z: A @ (x @ c + 1) + c @ y + y @ c,
    lambda x, y, z: y @ B + [1, 2, 3] @ x @ B,
    lambda x, y, z: sparse.csr_array(A) @ x @ sparse.csc_array(B),
    lambda x, y, z: sparse.coo_matrix(A) @ x[:, 0] + x[:, 1] @ sparse.dia_matrix(A.T),
    lambda x, y, z: (x - y).sum(axis=0) + x.sum(axis=-1, keepdims=True) + x.sum(),
    lambda x, y, z: np.sum(x[None], axis=(0, 2)) + np.sum(x + 1) + sum(x.T),
    lambda x, y, z: x[:0].sum(axis=0) + x[:, :0] @ B[:0, :1],
    lambda x, y, z: x[:0] + y,
    lambda x, y, z: np.vstack([x, y, c]) + np.concatenate([[z], y[:-1]]),
    lambda x, y, z: np.stack([y, x[0]], axis=1) + np.roll(y, 1)[:, None] + np.diagonal(x)[:2],
    lambda x, y, z: y + [z, 1, y[0], x.sum()],  # noqa: RUF005
    lambda x, y, z: y + np.array([z, z, 1, y[0]]),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_has_the_value_that_numpy_gives_it(formula):
    """Both when it is evaluated, and as the rows of a block."""
    built, expected = formula(x, y, z), formula(X, Y, Z)
    assert np.shape(value_of(built, VALUES)) == np.shape(expected)
    assert value_of(built, VALUES) == pytest.approx(expected)
    model = Problem([Block("b", [built <= 0])]).model
    point = np.array([VALUES[name] for name in model.variables])
    assert model.program.matrix @ point - model.program.row_upper == pytest.approx(np.ravel(expected))


def test_arrays_and_loops_make_the_same_model():
    """Single rows and arrays of rows mix, and either side of a comparison may hold the numbers."""
    arrays = {"one": total(x) >= 1, "two": x[0, 0] + z == 2, "cap": c >= x[0] - y, "tie": z == c}
    loops = {"one": total(x[i, j] for i, j in np.ndindex(3, 4)) >= 1, "two": x[0, 0] + z == 2}
    loops |= {f"cap[{j}]": x[0, j] - y[j] <= c[j] for j in range(4)} | {
        f"tie[{j}]": z == c[j] for j in range(4)
    }
    first = Problem([Block("b", arrays, c @ y + 7)]).model
    second = Problem([Block("b", loops, total(c[j] * y[j] for j in range(4)) + 7)]).model
    assert (first.rows, model_digest(first)) == (second.rows, model_digest(second))
    assert first.program.upper[-4:].tolist() == [1, 2, 3, 4]


def test_a_member_is_a_variable_that_blocks_share_by_name():
    assert x[1, 2] is x.T[2][1] and isinstance(x[1, 2], treecrg.Variable)
    problem = Problem([Block("a", y >= c), Block("b", [integer("y[3]", -2, 4) + y <= 9], y.sum())])
    assert problem.model.variables == ["y[0]", "y[1]", "y[2]", "y[3]"]
    assert problem.model.program.matrix.toarray()[-1].tolist() == [0, 0, 0, 2]


def test_an_array_becomes_a_series_of_its_variables():
    pandas = pytest.importorskip("pandas")
    series = pandas.Series(y, index=list("abcd"))
    assert series["c"] is y[2] and pandas.DataFrame(x).iloc[1, 2] is x[1, 2]
    assert value_of(total(series * c) + pandas.Series(c) * y, VALUES) == pytest.approx(c @ Y + c * Y)


def test_total_broadcasts_its_terms():
    assert value_of(total([x, y, z, c, 1]), VALUES) == pytest.approx(X + Y + Z + c + 1)


def test_a_block_does_not_hold_the_variables_that_its_matrix_skips():
    """They are still in the solution, and blocks cut from one long vector stay apart."""
    v, whole = continuous("v", 1, shape=5), sparse.eye_array(4, 5, format="csr")
    problem = Problem([Block("a", whole[:2] @ v >= 2), Block("b", whole[2:] @ v >= 3)])
    assert problem.partition.column_block.tolist() == [0, 0, 1, 1, 0]
    assert (treecrg.solve(problem).value(v) >= [2, 2, 3, 3, 1]).all()


@pytest.mark.parametrize("root", ["zero cost", "decides", "decides a list"])
def test_a_first_stage_array_cannot_see_the_future(root):
    """Even the members that the root gives no cost."""
    guess, miss = binary("guess", shape=2), continuous("miss", shape=2)
    later = [Scenario(Block(str(k), [miss >= guess - k, miss >= k - guess], miss.sum()), 0.5) for k in (0, 1)]
    objective = np.zeros(2) @ guess if root == "zero cost" else 0
    decides = {"zero cost": [], "decides": guess, "decides a list": [guess[:1], guess[1]]}[root]
    problem = Scenario(Block("now", objective=objective), children=later, decides=decides).to_problem()
    assert treecrg.solve(problem).objective == pytest.approx(1)


def test_an_array_keeps_its_numbers_when_the_data_changes():
    data = np.ones(4)
    v = continuous("v", upper=data, shape=4)
    rows = data * v <= data
    data[:] = 7
    program = Problem([Block("b", rows)]).model.program
    assert {*program.upper, *program.row_upper, *program.matrix.data} == {1}


@pytest.mark.parametrize(
    ("thing", "text"),
    [
        (z, "z"),
        (1.5 - 2 * z + y[0], "-2 z + y[0] + 1.5"),
        (total([]), "0"),
        (z <= y[1], "z - y[1] <= 0"),
        (treecrg.Row({z: 1}, 0, 2), "0 <= z <= 2"),
        (x.sum() >= 1, "x[0,0] + x[0,1] + x[0,2] + x[0,3] + x[1,0] + x[1,1] + ... (12 terms) >= 1"),
        (x, "<Array of shape (3, 4): x[0,0], x[0,1], x[0,2], ...>"),
        (y[:2] == [1, 2], "<Rows of shape (2,): y[0] == 1, y[1] == 2>"),
        (y[:0], "<Array of shape (0,): empty>"),
        (Block("b", x <= 1), "<Block 'b': 12 variables, 12 rows>"),
    ],
    ids=repr,
)
def test_everything_prints_as_it_is_written(thing, text):
    assert repr(thing) == str(thing) == text


def test_large_things_print_short():
    v = continuous("v", shape=(300, 300))
    for thing in (v, v.sum(axis=0), v.sum(axis=0) <= 1, total(v[0, j] for j in range(300))):
        assert len(repr(thing)) < 130


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: x + y[:2], r"shapes \(3, 4\) and \(2,\) cannot be broadcast"),
        (lambda: B @ x, "2 is not 3"),
        (lambda: x[None] @ B, "one or two dimensions"),
        (lambda: x * y, "quadratic"),
        (lambda: z * y, "quadratic"),
        (lambda: y @ y, "quadratic"),
        (lambda: y * [z, z, z, z], "quadratic"),
        (lambda: 1 / y, "not linear"),
        (lambda: z / y, "not linear"),
        (lambda: y < 1, "strict"),
        (lambda: 0 <= y <= 1, "as two rows"),
        (lambda: y + "a", "expected numbers"),
        (lambda: y * 1j, "expected numbers"),
        (lambda: y <= [1, None, 2, 3], "not None"),
        (lambda: y <= [[1], [2, 3]], "differ in length"),
        (lambda: total([[z, z], [z, z]]), "expected a number"),
        (lambda: sparse.csr_matrix(B.T) * y, "use `@`"),
        (lambda: sparse.csr_matrix(B.T).todense() * y, "use `@`"),
        (lambda: binary("v", shape=-1), "shape of 'v'"),
        (lambda: binary("v", shape=(2, 2.5)), "shape of 'v'"),
        (lambda: binary("v", shape=(10**6, 10**6)), "the limit is"),
        (lambda: binary("", shape=2), "printable text"),
        (lambda: continuous("v", upper=c, shape=3), r"fit the shape \(3,\)"),
        (lambda: continuous("v", upper=c), "needs a shape"),
        (lambda: Block("b", objective=y), r"shape \(4,\); make it one expression"),
        (lambda: Block("b", [y <= 1, y]), "row '1' is <Array"),
        (lambda: Block("b", {"cap": y <= [1, np.nan, 2, 3]}), r"'cap\[1\]' is NaN"),
        (lambda: Block("b", [y <= binary("y", shape=4)]), r"named 'y\[0\]' differ"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
