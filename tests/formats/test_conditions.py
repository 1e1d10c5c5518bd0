"""SOS, semi-continuous variables and indicators in files: their optimum, their blocks and their refusals."""

import random

import pytest

import treecrg
from tests.formats.damage import mutated, read_or_refuse
from tests.formats.samples import STOCK_CORE, blocks_of, content, edited, load, refusal, save, stock
from treecrg.formats import write_dec
from treecrg.model.conditions import own_variables

# x has a bound only through its row. The optimum is 11: x = 4, s = 0, u = 3, z = 1 and v = 3.
LP = """\
Maximize
 x + y + s + u + z + v
Subject To
 A: x + s <= 4
 B: u + y <= 5
 on: z = 1 -> v - u <= 0
Bounds
 y <= 1
 5 <= s <= 9
 u <= 3
 v <= 3
Binaries
 z
Semi-Continuous
 s
SOS
 pick: S1:: u:1 y:2
End
"""
MPS = """\
OBJSENSE MAX
ROWS
 N o
 L A
 L B
 L on
COLUMNS
 x o 1 A 1
 y o 1 B 1
 s o 1 A 1
 u o 1 B 1
 u on -1
 z o 1
 v o 1 on 1
RHS
 R A 4 B 5
BOUNDS
 UP B y 1
 LO B s 5
 SC B s 9
 UP B u 3
 UP B v 3
 BV B z
SOS
 S1 pick
 u 1
 y 2
INDICATORS
 IF on z 1
ENDATA
"""
DEC = "NBLOCKS 2\nBLOCK 1\nA\nBLOCK 2\nB\non\n"
SET = " S1 pick\n u 1\n y 2\n"
LAYOUTS = {
    "mps": MPS,
    "priority": edited(MPS, SET, " s1 SOS pick 7\n y:2\n u:1\n"),
    "set on each line": edited(MPS, SET, " S1 pick\n pick u 1\n pick y 2\n"),
    "no weights": edited(MPS, SET, " S1 pick\n u\n y\n"),
    "a member on each line": edited(LP, "S1:: u:1 y:2", "s1 ::\ny: -1\nu: -2.5"),
    "set among rows": edited(LP, "SOS\n pick: S1:: u:1 y:2\n", "").replace(
        " on:", " pick: S1:: u:1 y:2\n on:"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    """Each writer's layout gives one model, with no note."""
    problem = load(tmp_path, {"m": LAYOUTS[layout]})
    assert (content(problem.model), problem.notes) == (content(load(tmp_path, {"m": LP}).model), ())


@pytest.mark.parametrize("method", ["auto", "crg", "monolithic"])
@pytest.mark.parametrize("dec", [DEC, DEC + "pick\n"])
def test_a_dec_names_only_the_users_rows(tmp_path, method, dec):
    """The helper rows join their variables' blocks."""
    problem = load(tmp_path, {"m.lp": LP, "m.dec": dec})
    assert treecrg.solve(problem, method=method).objective == pytest.approx(11)
    assert own_variables(problem.model) == ["x", "y", "s", "u", "z", "v"]
    helpers = {(row.split(".")[1], block) for row, block in blocks_of(problem).items() if row[0] == "~"}
    assert (helpers, problem.notes) == ({("s", "1"), ("pick", "2")}, ())


def test_a_set_across_blocks_links_only_binaries(tmp_path):
    """And the blocks, once written, are read back the same."""
    problem = load(tmp_path, {"m.lp": edited(LP, "y:2", "x:2"), "m.dec": DEC})
    blocks = blocks_of(problem)
    assert [blocks[f"~2.pick.{row}"] for row in ("upper1", "upper2", "choice")] == ["2", "1", None]
    assert treecrg.solve(problem, method="crg").objective == pytest.approx(8)
    write_dec(problem.model, problem.partition, tmp_path / "m.dec")
    assert blocks_of(treecrg.read(tmp_path / "m.lp")) == blocks


@pytest.mark.parametrize(
    ("ending", "optimum"),
    [
        (" LO bnd y 3\n SC bnd y 10", 6),
        (" UP bnd y 10\nSOS\n S1 s\n x 1\n y 2", 6),
        (" UP bnd y 10\nINDICATORS\n IF demand x 1", 0),
    ],
)
def test_in_a_core(tmp_path, ending, optimum):
    """A core's conditions hold in every scenario, and their helpers belong to its block."""
    problem = load(tmp_path, stock(core=edited(STOCK_CORE, " UP bnd       y         10", ending)))
    assert treecrg.solve(problem).objective == pytest.approx(optimum)
    partition, model = problem.partition, problem.model
    assert partition.objectives.shape == (3, len(model.variables) + 1)
    assert (partition.column_block[3:] > 0).all() and (partition.row_block > 0).all()


@pytest.mark.parametrize(
    ("text", "old", "new", "optimum"),
    [
        (LP, " v <= 3", "", None),
        (LP, " v <= 3", " v <= 1e12", 1e12 + 7),
        (LP, " y <= 1", " y free", 12),
        (MPS.replace("s o 1 A 1", "s o -1"), "s 9", "s", 11),
    ],
    ids=["unbounded", "huge", "free", "semi"],
)
def test_missing_bounds(tmp_path, text, old, new, optimum):
    result = treecrg.solve(load(tmp_path, {"m": edited(text, old, new)}))
    assert result.objective == pytest.approx(optimum) if optimum else result.status == "unbounded"


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LP, "Binaries", "Generals", "6: the indicator constraint 'on' depends on 'z', which is not binary"),
        (LP, "S1:: u:1", "S2:: x:2 u:1", "17: SOS 'pick' has two equal weights"),
        (LP, "S1::", "S3::", "17: SOS 'pick' is of type 3"),
        (LP, "y:2", "u:2", "17: SOS 'pick' lists a variable twice"),
        (MPS, "ENDATA", " IF on z 0\nENDATA", "30: the indicator constraint 'on' has two indicators"),
    ],
)
def test_refusals(tmp_path, text, old, new, message):
    """What makes no sense is refused by name, with its line."""
    assert refusal(tmp_path, {"m": edited(text, old, new)}).startswith(f"m:{message}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_mutations(tmp_path, text):
    """Only InputError escapes."""
    rng = random.Random(0)
    problems = (read_or_refuse(save(tmp_path, {"m": mutated(text, rng), "m.dec": DEC})) for _ in range(300))
    assert {problem is None for problem in problems} == {True, False}


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_gurobis_files(tmp_path, extension):
    """Random models with every kind of condition have the optimum that Gurobi finds."""
    gurobi = pytest.importorskip("gurobipy")
    for seed in range(8):
        rng, model = random.Random(seed), gurobi.Model()
        semi = [model.addVar(lb=rng.randint(1, 3), ub=5, vtype=kind) for kind in "SN"]
        xs = [*semi, *(model.addVar(lb=-2, ub=4, name=f"s{at}") for at in range(4))]
        switch = model.addVar(vtype="B")
        model.addConstr(gurobi.quicksum(xs) <= 6)
        model.addConstr((switch == seed % 2) >> (xs[2] - xs[0] == 1))
        for kind in (1, 2):
            model.addSOS(kind, rng.sample(xs, 3), rng.sample(range(9), 3))
        model.setObjective(gurobi.quicksum(rng.randint(-5, 5) * x for x in [*xs, switch]))
        model.optimize()
        model.write(str(path := tmp_path / f"m.{extension}"))
        assert treecrg.solve(path).objective == pytest.approx(model.ObjVal, abs=1e-5)
