"""SMPS: finding the files, the readings of their lines, and refusals."""

from math import inf

import pytest

import treecrg
from tests.formats.samples import (
    HIGH,
    LOW,
    STOCK_BLOCKS,
    STOCK_CORE,
    STOCK_INDEP,
    STOCK_SCENARIOS,
    STOCK_TIME,
    content,
    edited,
    load,
    refusal,
    rows_of,
    save,
    stoch,
    stock,
    variables_of,
)
from treecrg.model import limits

STOCK = (
    "min",
    0,
    {"x": (3, 0, 1, True), "y@LOW": (1, 0, 10, True), "y@HIGH": (1, 0, 10, True)},
    {"demand@LOW": (1, {"x": 4, "y@LOW": 1}, inf), "demand@HIGH": (5, {"x": 4, "y@HIGH": 1}, inf)},
)


@pytest.mark.parametrize("name", ["m.cor", "m.tim", "m.sto"])
def test_stock_from_any_file(tmp_path, name):
    """Each file leads to the extensive form, with one block for each node."""
    save(tmp_path, stock())
    problem = treecrg.read(tmp_path / name)
    partition = problem.partition
    assert (content(problem.model), problem.notes, partition.source) == (STOCK, (), "scenarios")
    assert list(partition.names) == ["T1", "T2@LOW", "T2@HIGH"]
    arrays = partition.parents, partition.column_block, partition.row_block
    assert [array.tolist() for array in arrays] == [[-1, 0, 0], [0, 1, 2], [1, 2]]


@pytest.mark.parametrize("name", ["set.smps", "a b.mps.time", "c.stoch", "d.core"])
def test_index(tmp_path, name):
    """An index joins files of different stems, whichever file is named."""
    index = "* note\nc.stoch\n\nd.core\na b.mps.time"
    files = {"set.smps": index, "d.core": STOCK_CORE, "a b.mps.time": STOCK_TIME, "broken.smps": "x"}
    save(tmp_path, {**files, "c.stoch": stoch(STOCK_SCENARIOS)})
    assert content(treecrg.read(tmp_path / name).model) == STOCK


def test_core_named_mps(tmp_path):
    """Beside a time and a stoch file it is the core, unless they have a core of their own."""
    files = {name.replace(".cor", ".mps"): text for name, text in stock().items()}
    assert content(load(tmp_path, files).model) == STOCK
    assert content(treecrg.read(tmp_path / "m.sto").model) == STOCK
    assert load(tmp_path, {**files, "m.cor": STOCK_CORE}).partition is None


def test_missing_and_ambiguous_files(tmp_path):
    """The message says which file is wanted."""
    assert "there is no m.tim or m.time" in refusal(tmp_path, {"m.cor": STOCK_CORE})
    assert refusal(tmp_path, {"a.smps": "m.cor\nt.tim"}) == "a.smps:2: there is no file 't.tim'"
    assert refusal(tmp_path, {"a.smps": "m.cor"}) == "a.smps: the index names no time file"
    indexes = dict.fromkeys(["a.smps", "b.smps"], "m.cor\nt.tim\nt.sto")
    files = {"m.cor": STOCK_CORE, "t.tim": STOCK_TIME, "t.sto": "ENDATA", **indexes}
    assert "belongs to a.smps and b.smps" in refusal(tmp_path, files)


@pytest.mark.parametrize(
    "time",
    [
        "NAME other\nPERIODS LP\n x demand T1\n y demand T2\nENDATA",
        "TIME\nPERIODS EXPLICIT\n T1\n T2\nROWS\n cost T1\n demand T2\nCOLUMNS\n y T2\n x T1\nENDATA",
    ],
)
def test_time_files(tmp_path, time):
    """A period may have no rows, and the periods may be explicit."""
    assert content(load(tmp_path, stock(time=time)).model) == STOCK


@pytest.mark.parametrize(
    "sections",
    [
        "SCENARIOS\n SC LOW 'ROOT' .5 T1 -7\n RHS demand 1 $\n x cost 3\n SC HIGH LOW .5\n Rhs demand 5\n",
        "SCENARIOS DISCRETE ADD\n SC LOW ROOT .5 T2\n rhs demand -2\n SC HIGH LOW .5 T2\n rhs demand 2\n",
        "SCENARIOS\n" + LOW + "SCENARIOS MULTIPLY\n SC HIGH ROOT .5 T2\n rhs demand 1.6666666666666667\n",
    ],
)
def test_ways_to_state_scenarios(tmp_path, sections):
    """Optional words change nothing, and ADD and MULTIPLY act on the core's value."""
    assert content(load(tmp_path, stock(sections)).model) == STOCK


def test_every_kind_of_entry(tmp_path):
    """Two pairs on a line, a cost, a bound, a constant, and a right-hand side that keeps its range."""
    core = edited(STOCK_CORE, "BOUNDS", "RANGES\n r demand 2\nBOUNDS")
    model = load(tmp_path, stock(STOCK_SCENARIOS + " y cost 6 demand 7\n FX y 2\n rhs cost -8\n", core)).model
    assert rows_of(model)["demand@HIGH"] == (5, {"x": 4, "y@HIGH": 7}, 7)
    assert (variables_of(model)["y@HIGH"], model.constant) == ((3, 2, 2, True), 4)


@pytest.mark.parametrize("name", ["UP", "sc", "RHS", "y 1"])
def test_odd_column_names(tmp_path, name):
    """A column named like a keyword, or with a space in fixed form, can be random."""
    core = STOCK_CORE.replace("y  ", name.ljust(3))
    time = f"PERIODS\n x cost T1\n    {name:10}demand                   T2\nENDATA"
    time = time.replace(" x cost T1", "    x         cost                     T1")
    sections = f"SCENARIOS\n SC S         ROOT      1              T2\n    {name:10}cost      9\n"
    assert variables_of(load(tmp_path, stock(sections, core, time)).model)[f"{name}@S"][0] == 9


def test_names_never_collide(tmp_path):
    """The separator changes when a name of the core holds `@`."""
    files = stock(core=STOCK_CORE.replace(" x ", " y@LOW "), time=STOCK_TIME.replace("x", "y@LOW"))
    assert list(load(tmp_path, files).model.variables) == ["y@LOW", "y@1:LOW", "y@1:HIGH"]


def test_rounded_probabilities(tmp_path):
    """They are scaled with a warning that gives the sum, unless six digits hide the difference."""
    problem = load(tmp_path, stock(edited(STOCK_SCENARIOS, "0.5", "0.495")))
    assert problem.model.program.cost == pytest.approx([3, 0.99 / 0.995, 1 / 0.995])
    assert "sum to 0.995" in problem.notes[0]
    problem = load(tmp_path, stock(edited(STOCK_SCENARIOS, "0.5", "0.499")))
    assert problem.model.program.cost.tolist() == [3, 0.998, 1] and "as written" in problem.notes[0]
    problem = load(tmp_path, stock(edited(STOCK_SCENARIOS, "0.5", "0.500005")))
    assert (problem.model.program.cost.tolist(), problem.notes) == ([3, 1.00001, 1], ())


@pytest.mark.parametrize("share", [0.496, 0.499998, 0.504])
def test_rounding_does_not_compound(tmp_path, share):
    """Each of eight elements is a distribution, so the scenarios' probabilities sum to 1."""
    core = edited(STOCK_CORE, "RHS", "".join(f" z{i} demand 1\n" for i in range(8)) + "RHS")
    entries = "".join(f" z{i} cost {value} {share}\n" for i in range(8) for value in (1, 2))
    problem = load(tmp_path, stock("INDEP DISCRETE\n" + entries, core))
    assert problem.partition.probabilities[1:] == pytest.approx([1 / 256] * 256, rel=1e-12)
    assert len(problem.notes) == 1


MARKED, PLAIN = STOCK_CORE.replace(" UP bnd       y         10\n", ""), " y cost 2 demand 1\n"
UNMARKED = edited(MARKED, "    y         cost      2              demand    1\n", "").replace(
    "RHS\n", PLAIN + "RHS\n"
)


@pytest.mark.parametrize(
    "section", ["SCENARIOS\n SC S1 ROOT .5 T2\n{} SC S2 ROOT .5 T2\n", "BLOCKS\n BL B .5\n BL B .5\n{}"]
)
@pytest.mark.parametrize(
    ("core", "own", "lines", "changed", "unchanged"),
    [
        (UNMARKED, "", " UP bnd y -2\n", (-inf, -2), (0, inf)),
        (UNMARKED, "", " UP bnd y -2\n LO bnd y 0\n", (0, -2), (0, inf)),
        (UNMARKED, " UP bnd y -2\n", " UP bnd y 4\n", (0, 4), (-inf, -2)),
        (MARKED, "", " LO bnd y 2\n", (2, inf), (0, 1)),
        (MARKED, "", " LO bnd y 0\n", (0, inf), (0, 1)),
        (UNMARKED, " BV bnd y\n", " UP bnd y 3\n LO bnd y -1\n", (0, 1), (0, 1)),
        (UNMARKED, " UP other y 9\n", " UP other y 3\n LO BND y 1\n", (1, inf), (0, inf)),
        (UNMARKED, "", " UP limits y 3\n", (0, 3), (0, inf)),
    ],
    ids=["negative", "both", "placeholder", "marker", "default", "binary", "ignored set", "renamed set"],
)
def test_a_random_bound_means_what_it_would_in_the_core(
    tmp_path, section, core, own, lines, changed, unchanged
):
    """The scenario that leaves the bound out has the core's."""
    problem = load(tmp_path, stock(section.format(lines), edited(core, "ENDATA", own + "ENDATA")))
    found = [variables_of(problem.model)[name][1:3] for name in ("y@S1", "y@S2")]
    assert found == ([changed, unchanged] if section.startswith("SC") else [unchanged, changed])


def test_missing_endata(tmp_path):
    """A stoch file that looks whole is read with a warning; one that lacks an entry is refused."""
    problem = load(tmp_path, {**stock(), "m.sto": STOCK_SCENARIOS})
    assert (content(problem.model), "ENDATA is missing" in problem.notes[0]) == (STOCK, True)
    assert "cut off" in refusal(tmp_path, {**stock(), "m.sto": STOCK_BLOCKS.removesuffix(" y cost 6\n")})


def test_element_is_revealed_in_its_stated_period(tmp_path):
    """The tree branches where the line says, even if the row is in a later period."""
    time = edited(STOCK_TIME, " y demand T2", " y cost T2\n y demand T3")
    parents = [
        load(tmp_path, stock(STOCK_INDEP.replace("T2", at), time=time)).partition.parents for at in ("T2", "")
    ]
    assert [each.tolist() for each in parents] == [[-1, 0, 0, 1, 2], [-1, 0, 1, 1]]


def test_scenarios_are_counted_first(tmp_path):
    """Forty two-valued entries are refused, with their number, without being expanded."""
    core = edited(STOCK_CORE, "RHS", "".join(f" z{i} demand 1\n" for i in range(40)) + "RHS")
    entries = "".join(f" z{i} cost {value} 0.5\n" for i in range(40) for value in (1, 2))
    message = "m.sto: there are 1,099,511,627,776 scenarios; the limit is 1,000,000"
    assert refusal(tmp_path, stock("INDEP DISCRETE\n" + entries, core)) == message


@pytest.mark.parametrize("sections", [STOCK_SCENARIOS, STOCK_INDEP])
def test_size_is_counted_first(tmp_path, monkeypatch, sections):
    """STOCK has 3 nodes, 3 variables, 2 rows and 2 random numbers."""
    monkeypatch.setattr(limits, "EXPANDED_SIZE", 9)
    assert "have 10 nodes, variables, rows and random numbers; the limit is 9" in refusal(
        tmp_path, stock(sections)
    )


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (edited(STOCK_SCENARIOS, "0.5", "0.4"), "3: the probabilities of the scenarios sum to 0.9, not 1"),
        (edited(STOCK_BLOCKS, "0.5", "0.4"), "3: the probabilities of block 'B' sum to 0.9, not 1"),
        (edited(STOCK_INDEP, "0.5", "-0.5"), "3: a probability must lie between 0 and 1"),
        (edited(STOCK_INDEP, "0.5", "NaN"), "3: 'NaN' is not a number"),
        (STOCK_SCENARIOS + " rhs supply 1\n", "7: unknown row 'supply'"),
        (STOCK_SCENARIOS + " z demand 1\n", "7: 'z' is neither a column nor"),
        (STOCK_SCENARIOS + " UP bnd z 1\n", "7: unknown column 'z'"),
        (STOCK_SCENARIOS + " UP bnd y 1\n LO low y 1\n", "8: random bounds are in two sets"),
        (STOCK_SCENARIOS + " MI bnd y\n", "7: random bounds of type MI are not supported"),
        (STOCK_SCENARIOS + " RANGES demand 1\n", "7: random ranges are not supported"),
        (STOCK_SCENARIOS + " y cost inf\n", "7: the cost of 'y' must be finite"),
        (STOCK_SCENARIOS + " rhs demand 6\n", "7: the right-hand side of 'demand' is given twice"),
        (STOCK_SCENARIOS + " x cost 9\n", "5: scenarios 'LOW' and 'HIGH' differ in the cost of 'x'"),
        (edited(STOCK_SCENARIOS, "HIGH ROOT", "HIGH MID"), "5: unknown parent 'MID'"),
        (edited(STOCK_SCENARIOS, "HIGH", "LOW"), "5: two scenarios are named 'LOW'"),
        (edited(STOCK_SCENARIOS, "T2", "T9"), "3: unknown period 'T9'"),
        ("SCENARIOS\n rhs demand 1\n" + LOW + HIGH, "3: expected a line that starts with SC"),
        (STOCK_INDEP + STOCK_SCENARIOS, "5: SCENARIOS cannot be mixed"),
        (STOCK_INDEP + STOCK_BLOCKS, "6: two independent elements both change"),
        (STOCK_INDEP.replace("rhs demand", "x cost"), "3: the cost of 'x' is in the first period"),
        ("INDEP NORMAL\n rhs demand 3 T2 1\n", "2: the distribution 'NORMAL' is not supported"),
        ("BLOCKS LINTR\n", "2: the distribution 'LINTR' is not supported"),
        ("CHANCE\n G CC demand 0.9\n" + STOCK_SCENARIOS, "2: chance constraints are not supported"),
        (STOCK_SCENARIOS + "ICC\n L CC demand 1\n", "7: integrated chance constraints are not supported"),
    ],
)
def test_stoch_refusals(tmp_path, sections, message):
    """Each fault is refused with the file, the line and the cause."""
    assert refusal(tmp_path, stock(sections)).startswith(f"m.sto:{message}")


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (" x cost T1\n z demand T2\n", ":3: unknown column 'z'"),
        (" x cost T1\n y supply T2\n", ":3: unknown row 'supply'"),
        (" x cost T1\n y demand T1\n", ":3: two periods are named 'T1'"),
        (" y cost T1\n x demand T2\n", ":3: this period starts before the previous one"),
        (" x demand T1\n y cost T2\n", ": row 'demand' uses column 'y' of a later period"),
        (" T1\n T2\nROWS\n demand T2\nCOLUMNS\n x T1\n", ":6: no period is given for column 'y'"),
    ],
)
def test_time_refusals(tmp_path, periods, message):
    """Each fault is refused with the file and the cause, and with the line if one is at fault."""
    assert refusal(tmp_path, stock(time=f"PERIODS\n{periods}ENDATA")).startswith(f"m.tim{message}")
