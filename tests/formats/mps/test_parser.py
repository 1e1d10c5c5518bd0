"""What MPS files mean, and which are refused."""

from math import inf

import pytest

from tests.formats.samples import PAIR_MPS, content, edited, load, refusal, rows_of, variables_of


def read(folder, text):
    return load(folder, {"m.mps": text})


def one_column(kind="E", rest="", marked=False):
    entry = " y cost 1 r 1\n"
    entry = f" M 'MARKER' 'INTORG'\n{entry} M 'MARKER' 'INTEND'\n" if marked else entry
    return f"NAME\nROWS\n N cost\n {kind} r\nCOLUMNS\n{entry}{rest}ENDATA\n"


def test_pair(tmp_path):
    """A plain file gives its names, costs, bounds and rows, and no warning."""
    problem = read(tmp_path, PAIR_MPS)
    assert (problem.model.name, problem.partition, problem.notes) == ("PAIR", None, ())
    assert variables_of(problem.model)["a"] == (1, 0, 1, True)
    assert rows_of(problem.model)["B1"] == (-1, {"b": 1, "x1": -1, "x2": -1}, inf)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ROWS", "OBJSENSE\n    MAX\nROWS"),
        ("ROWS", "OBJSENSE\nMAXIMIZE\nROWS"),
        ("ROWS", "OBJSENSE MAXIMIZE\nROWS"),
        ("ROWS", "objsens max\nROWS"),
        ("NAME", "\ufeffOBJSENSE\n MAX\nNAME"),
        ("NAME", "*SENSE:Maximize\nNAME"),
        ("ENDATA", "OBJSENSE\n MAX\nENDATA"),
    ],
)
def test_every_spelling_of_maximise(tmp_path, old, new):
    """Each way to state the sense is honoured, and the costs stay as written."""
    model = read(tmp_path, edited(PAIR_MPS, old, new)).model
    assert (model.sense, variables_of(model)["a"][0]) == ("max", 1)


def test_objsense_overrides_the_comment(tmp_path):
    """A section counts for more than a comment."""
    assert read(tmp_path, "*SENSE:Maximize\nOBJSENSE MIN\n" + PAIR_MPS).model.sense == "min"


@pytest.mark.parametrize(("objname", "cost", "dropped"), [("", 1, "other"), ("OBJNAME\n other\n", 5, "cost")])
def test_extra_n_rows(tmp_path, objname, cost, dropped):
    """The objective is the first N row or the one OBJNAME names; the others are dropped with a warning."""
    problem = read(tmp_path, f"{objname}ROWS\n N cost\n N other\nCOLUMNS\n y cost 1 other 5\nENDATA")
    assert (variables_of(problem.model)["y"][0], list(problem.model.rows)) == (cost, [])
    assert dropped in problem.notes[0]


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [("E", 3, (4, 7)), ("E", -3, (1, 4)), ("E", 0, (4, 4)), ("L", -3, (1, 4)), ("G", -3, (4, 7))],
)
def test_ranges(tmp_path, kind, width, sides):
    """The sign of a range matters only on an equality row."""
    model = read(tmp_path, one_column(kind, f"RHS\n rhs r 4\nRANGES\n rng r {width}\n")).model
    assert rows_of(model)["r"][::2] == sides


@pytest.mark.parametrize(
    ("lines", "marked", "domain", "warns"),
    [
        ("UP b y 4", False, (0, 4, False), False),
        ("UP y 4", False, (0, 4, False), False),
        ("UP b y -4", False, (-inf, -4, False), True),
        ("UP b y -4;LO b y -9", False, (-9, -4, False), False),
        ("LO b y -1e30;UP b y Inf", False, (-inf, inf, False), False),
        ("FX b y 2.5D0", False, (2.5, 2.5, False), False),
        ("FR y", False, (-inf, inf, False), False),
        ("FR b y;UP b y 3", False, (-inf, 3, False), False),
        ("MI b y", False, (-inf, inf, False), False),
        ("BV b y", False, (0, 1, True), False),
        ("BV y 1", False, (0, 1, True), False),
        ("FX b y 1;BV b y 1", False, (1, 1, True), False),
        ("LI b y -2", False, (-2, inf, True), False),
        ("UI b y 7", False, (0, 7, True), False),
        ("", True, (0, 1, True), True),
        ("LO b y 0", True, (0, inf, True), False),
        ("PL b y", True, (0, inf, True), False),
        ("UP b y 4;UP other y 9", False, (0, 4, False), True),
    ],
)
def test_bounds(tmp_path, lines, marked, domain, warns):
    """Every bound type, with a warning wherever solvers read the lines differently."""
    section = "BOUNDS\n" + "".join(f" {line}\n" for line in lines.split(";"))
    problem = read(tmp_path, one_column(rest=section, marked=marked))
    assert (variables_of(problem.model)["y"][1:], bool(problem.notes)) == (domain, warns)


@pytest.mark.parametrize(
    "lines",
    [" r 4 cost -10", " r .4d1\n cost -10.", " a r 4 cost -10\n b r 9", "RHS r 4\nRHS cost -10 $ why"],
)
def test_right_hand_sides(tmp_path, lines):
    """The set's name may be missing or be RHS, the first set counts, and the constant is negated."""
    model = read(tmp_path, one_column(rest=f"RHS\n{lines}\n")).model
    assert (rows_of(model)["r"][0], model.constant) == (4, 10)


def test_fixed_form(tmp_path):
    """In fixed form, names may hold spaces and a blank name repeats the column."""
    text = edited(PAIR_MPS, "    a         A2", "              A2")
    spaced = read(tmp_path, text.replace("x1 ", "x 1").replace("A1 ", "A 1").replace("A1\n", "A 1\n")).model
    assert rows_of(spaced)["A 1"] == (0, {"a": 1, "x 1": -1, "x2": 1}, inf)
    assert rows_of(spaced)["A2"] == (0, {"a": 1, "x 1": 1, "x2": -1}, inf)


@pytest.mark.parametrize(
    ("old", "new"),
    [(" G  B1", "LAZYCONS 1\n G  B1\nLAZYCONS 2"), ("ENDATA", "RANGES\nSOS\nENDATA"), ("RHS", "RHS RIGHT")],
)
def test_harmless_sections(tmp_path, old, new):
    """Lazy rows are ordinary rows; empty sections and a word after a header change nothing."""
    assert content(read(tmp_path, edited(PAIR_MPS, old, new)).model) == content(
        read(tmp_path, PAIR_MPS).model
    )


@pytest.mark.parametrize("name", ["$r", "RHS", "MARKER", "1", "x[1,2]", "*r"])
def test_odd_row_names(tmp_path, name):
    """A declared row is never taken for a comment, a header, a marker or a number."""
    assert rows_of(read(tmp_path, PAIR_MPS.replace("B2", name)).model)[name][0] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "25: the file ends without ENDATA"),
        ("ENDATA\n", "END", "26: the file ends without ENDATA"),
        ("NAME", "title\nNAME", "1: expected a section header, not 'title'"),
        ("BOUNDS", "BOUNDZ", "21: unknown section 'BOUNDZ'"),
        ("BOUNDS", "RHS\nBOUNDS", "21: a second RHS section"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "2: the objective's sense must be MIN or MAX"),
        ("ROWS", "OBJNAME A1\nROWS", "2: OBJNAME names 'A1', which is not an N row"),
        (" G  A2", " X  A2", "5: a row's type must be"),
        (" G  A2", " G  A1", "5: two rows are named 'A1'"),
        (" N  cost", " N  cost 2 1 0 0", "3: multiple objectives"),
        ("a         A2", "a         A9", "11: unknown row 'A9'"),
        ("a         A2", "a         A1", "11: column 'a' has two entries in row 'A1'"),
        ("a         A2", "a         cost", "11: column 'a' has two entries in row 'cost'"),
        ("b         B2", "a         B2", "13: column 'a' appears again"),
        ("a         A2        1", "a         A2        nan", "11: 'nan' is not a number"),
        ("a         A2        1", "a         A2        1_0", "11: '1_0' is not a number"),
        ("a         A2        1", "a         A2        1,5", "11: '1,5' is not a number"),
        ("a         A2        1", "a         A2        1e16", "11: a coefficient is 1e+16"),
        ("cost      1  ", "cost      inf", "10: a cost must be finite"),
        ("rhs       B1        -1 ", "rhs       B1        abc", "20: 'abc' is not a number"),
        ("rhs       B1        -1 ", "rhs       B1        inf", "20: the right-hand side of the G row 'B1'"),
        ("rhs       B1", "rhs       B2", "20: row 'B2' has two RHS entries"),
        ("rhs       B1", "rhs       B9", "20: unknown row 'B9'"),
        ("BOUNDS", "RANGES\n r cost 1\nBOUNDS", "22: the N row 'cost' cannot have a range"),
        ("bnd       b ", "bnd       c ", "23: unknown column 'c'"),
        ("bnd       b         1", "bnd       a         2", "23: 'a' has two upper bounds"),
        ("bnd       b         1", "bnd       b", "23: expected a bound's type"),
        (" UP bnd       b", " XX bnd       b", "23: unknown bound type 'XX'"),
        ("'INTORG'", "'SOSORG'", "9: SOS constraints outside an SOS section are not supported"),
        ("ENDATA", "SOS\n S1 s\n c 1\nENDATA", "28: unknown column 'c'"),
        ("ENDATA", "SOS\n a 1\nENDATA", "27: expected a set's type"),
        ("ENDATA", "QUADOBJ\n a a 1\nENDATA", "26: quadratic terms are not supported"),
        ("ENDATA", "QCMATRIX A1\n a a 1\nENDATA", "26: quadratic terms are not supported"),
        ("ENDATA", "ENDATA\nNAME Q\nQSECTION\n a a 1\nENDATA", "28: quadratic terms are not supported"),
        ("ENDATA", "INDICATORS\n IF A1 a 2\nENDATA", "27: expected IF, a row, a column, and 0 or 1"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    """Each fault is refused with the file, the line and the cause."""
    assert refusal(tmp_path, {"m.mps": edited(PAIR_MPS, old, new)}).startswith(f"m.mps:{message}")
