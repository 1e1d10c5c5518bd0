"""What LP files mean, and which are refused."""

from math import inf

import pytest

from tests.formats.samples import PAIR_LP, PAIR_MPS, content, edited, load, refusal, rows_of, variables_of

PAIR_BY_WRITER = {
    "plain": PAIR_LP,
    "cplex": "\\ENCODING=ISO-8859-1\n\\Problem name: pair\n\nMinimize\n obj: a + b\nSubject To\n"
    " A1: a - x1 + x2 >= 0\n A2: a + x1\n      - x2 >= 0\n B1: b - x1 - x2 >= -1\n B2: b + x1 + x2 >= 1\n"
    "Bounds\n 0 <= a <= 1\n 0 <= b <= 1\nBinaries\n a  b  x1  x2 \nEnd\n",
    "pulp": "\\* pair *\\\nMinimize\nOBJ: a + b\nSubject To\nA1: a - x1 + x2 >= 0\nA2: a + x1 - x2 >= 0\n"
    "B1: b - x1 - x2 >= -1\nB2: b + x1 + x2 >= 1\nBinaries\na\nb\nx1\nx2\nEnd\n",
    "by hand": "min: a+b\nst A1:a-x1+x2>0 A2: 1a + 1*x1 - x2 => 0\nB1: b + 1 - x1 - x2 >= 0 \\ why\n"
    "B2: 1 <= b + .5x1 + x2 + 5e-1 x1\nbin a b x1 x2\nend",
}


def read(folder, text):
    return load(folder, {"m.lp": text})


@pytest.mark.parametrize("writer", PAIR_BY_WRITER)
def test_dialects(tmp_path, writer):
    """Each writer's way to state the model gives what the MPS file gives."""
    expected = content(load(tmp_path, {"m.mps": PAIR_MPS}).model)
    assert content(read(tmp_path, PAIR_BY_WRITER[writer]).model) == expected


@pytest.mark.parametrize("objective", ["10 - x", "obj: - x + 10", "\n obj:\n+4\n-1 x\n+ 6"])
def test_constant(tmp_path, objective):
    """A number alone in the objective is a constant, never a variable."""
    model = read(tmp_path, f"Maximize {objective}\nSubject To\nEnd").model
    assert content(model) == ("max", 10, {"x": (-1, 0, inf, False)}, {})


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("-5 <= x - y <= 1e1", (-5, {"x": 1, "y": -1}, 10)),
        ("5 >= x + 1 >= 2", (1, {"x": 1}, 4)),
        ("-inf <= x <= 3", (-inf, {"x": 1}, 3)),
        ("x - - y == - 2", (-2, {"x": 1, "y": 1}, -2)),
        (">= 1", (1, {}, inf)),
        ("0 x >= 1", (1, {}, inf)),
        ("2e1x + 3e + e1 < 1", (-inf, {"x": 20, "e": 3, "e1": 1}, 1)),
        ("y[1,-2] + z(a-b).c#1 < 1", (-inf, {"y[1,-2]": 1, "z(a-b).c#1": 1}, 1)),
    ],
)
def test_rows(tmp_path, text, row):
    """Ranges, constants on the left, empty rows and odd names."""
    assert rows_of(read(tmp_path, f"min x\nst\n r-1: {text}\nend").model) == {"r-1": row}


def test_unnamed_rows(tmp_path):
    """An unnamed row is named by its position, and never like another row."""
    model = read(tmp_path, "min x\nst\n x >= 1\n - x >= -5\n c1: x <= 7\nend").model
    assert {name: row[0] for name, row in rows_of(model).items()} == {"c1_": 1, "c2": -5, "c1": -inf}


@pytest.mark.parametrize(
    ("sections", "domain"),
    [
        ("bounds\n x free", (-inf, inf, False)),
        ("bounds\n -infinity <= x <= +INF", (-inf, inf, False)),
        ("bounds\n 4 >= x\n x >= -1e30", (-inf, 4, False)),
        ("bounds\n x <= -1", (0, -1, False)),
        ("bounds\n x = 1\nbinary\n x", (1, 1, True)),
        ("generals\n x\nsemi\nsos", (0, inf, True)),
        ("lazy constraints 2\n x <= 9\nbounds\n x <= 2.5\nintegers x", (0, 2, True)),
    ],
)
def test_domains(tmp_path, sections, domain):
    """Bounds and types combine, and empty sections are harmless."""
    assert variables_of(read(tmp_path, f"min x\nst\n{sections}\nend").model)["x"][1:] == domain


@pytest.mark.parametrize("name", ["gen", "bin", "end", "st", "max", "bounds", "free", "semi", "such"])
def test_variables_named_like_keywords(tmp_path, name):
    """Such a variable may open a line in any section."""
    text = "Minimize\n  @ + y\ns.t.\n @ + y >= 1\nBounds\n @ <= 4\nGenerals\n @ y\nEnd".replace("@", name)
    assert variables_of(read(tmp_path, text).model) == {name: (1, 0, 4, True), "y": (1, 0, inf, True)}


def test_names_with_operators(tmp_path):
    """In a file that Gurobi wrote, `a-1` is a name; in others it is a difference."""
    text = "Minimize\n  a-1 + 2d\nEnd\n"
    problem = read(tmp_path, "\\ LP format - for model browsing.\n" + text)
    assert (list(problem.model.variables), len(problem.notes)) == (["a-1", "2d"], 1)
    assert list(read(tmp_path, text).model.variables) == ["a", "d"]


def test_unused_variables(tmp_path):
    """Writers list these only under a bound or a type. It could be a slip, so there is a warning."""
    problem = read(tmp_path, "min x\nst\nbounds\n u <= 1\ngen\n v\nend")
    assert list(problem.model.variables) == ["x", "u", "v"]
    assert "'u' and 1 more" in problem.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "9: the file ends without End"),
        ("End\n", "End\n x", "11: expected nothing after End"),
        ("Minimize", "Optimize", "1: expected Minimize or Maximize"),
        ("Minimize", "Minimize multi-objectives", "1: multiple objectives"),
        ("End", "Maximize a\nEnd", "10: a second objective"),
        ("a + b", "a b", "2: expected a sign or a section, not 'b'"),
        ("a + b", "a + nan b", "2: 'nan' is neither"),
        ("a + b", "a + 1e999 b", "2: a coefficient must be finite"),
        ("a + b", "a + 1,5 b", "2: expected a sign or a section, not ','"),
        ("a + b", "2 (a + b)", "2: expected a sign or a section, not '('"),
        ("a + b", "\u2212a + b", "2: expected a sign or a section"),
        ("a + b\nSubject To", "a + b;", "3: unexpected ';': only the LP format of CPLEX"),
        ("a + b", "a + [ b ^ 2 ] / 2", "2: quadratic terms are not supported"),
        ("a - x1", "a * x1", "4: quadratic terms are not supported"),
        ("a - x1", "b = 1 <-> a - x1", "4: indicator constraints are supported only as"),
        ("a - x1", "b = 2 -> a - x1", "4: an indicator's value must be 0 or 1"),
        ("a - x1", "1e16 a - x1", "4: a coefficient is 1e+16"),
        (">= 0", ">= abc", "4: expected a number, not 'abc'"),
        (">= 0", ">= 2 b", "4: expected the end of the line"),
        (">= 0", ">= inf", "4: the row's right-hand side is infinite"),
        (" >= 0", "", "5: expected <=, >= or =, not 'A2'"),
        ("A1: a", "A1: 1 <= a", "4: a range needs two inequalities in the same direction"),
        ("Binaries", "Bounds\n a <= 1\n a <= 2\nBinaries", "10: 'a' has two upper bounds"),
        ("End", "Genrals\n a\nEnd", "10: unknown variable or section 'Genrals'"),
        ("End", "sos2\n s1: a:1,b:2\nEnd", "10: SOS constraints in the layout of lp_solve are not"),
        ("End", "SOS\n s1: a:1 b:2\nEnd", "11: expected a set"),
        ("End", "SOS\n s1: T1:: a:1 b:2\nEnd", "11: a set's type must be S1 or S2"),
        ("End", "Bounds\n a >= 1\n a free\nEnd", "12: 'a' has two lower bounds"),
        (">= 1\nBinaries", ">= 1 bin\nBinaries", "7: expected the end of the line"),
        ("End", "General Constraints\n g: a = MAX ( b )\nEnd", "10: general constraints are not supported"),
        ("End", "Bounds\n gen <= 1\nBinaries\ngen\na\nEnd", "13: 'gen' may be a variable or a section"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    """Each fault is refused with the file, the line and the cause."""
    assert refusal(tmp_path, {"m.lp": edited(PAIR_LP, old, new)}).startswith(f"m.lp:{message}")
