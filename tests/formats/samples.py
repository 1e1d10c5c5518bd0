"""Small files in every format, and ways to compare what is read from them."""

import pytest

import treecrg

# min a + b; block A: a >= |x1 - x2|; block B: b >= |x1 + x2 - 1|. The optimum is 1.
PAIR_MPS = """\
NAME          PAIR
ROWS
 N  cost
 G  A1
 G  A2
 G  B1
 G  B2
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    a         cost      1              A1        1
    a         A2        1
    b         cost      1              B1        1
    b         B2        1
    x1        A1        -1             A2        1
    x1        B1        -1             B2        1
    x2        A1        1              A2        -1
    x2        B1        -1             B2        1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       B1        -1             B2        1
BOUNDS
 UP bnd       a         1
 UP bnd       b         1
 UP bnd       x1        1
 UP bnd       x2        1
ENDATA
"""
PAIR_LP = """\
Minimize
 cost: a + b
Subject To
 A1: a - x1 + x2 >= 0
 A2: a + x1 - x2 >= 0
 B1: b - x1 - x2 >= -1
 B2: b + x1 + x2 >= 1
Binaries
 a b x1 x2
End
"""
PAIR_DEC = "PRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\nA1\nA2\nBLOCK 2\nB1\nB2\nMASTERCONSS\n"

# min 3x + E[2y] with y + 4x >= d, where d is 1 or 5. The optimum is 4.
STOCK_CORE = """\
NAME          STOCK
ROWS
 N  cost
 G  demand
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x         cost      3              demand    4
    y         cost      2              demand    1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       demand    3
BOUNDS
 UP bnd       x         1
 UP bnd       y         10
ENDATA
"""
STOCK_TIME = "TIME STOCK\nPERIODS\n x cost T1\n y demand T2\nENDATA\n"
LOW = " SC LOW ROOT 0.5 T2\n rhs demand 1\n"
HIGH = " SC HIGH ROOT 0.5 T2\n rhs demand 5\n"
STOCK_SCENARIOS = "SCENARIOS DISCRETE\n" + LOW + HIGH
STOCK_INDEP = "INDEP DISCRETE\n rhs demand 1 T2 0.5\n rhs demand 5 T2 0.5\n"
STOCK_BLOCKS = (
    "BLOCKS DISCRETE\n BL B T2 0.5\n rhs demand 1\n y cost 2\n BL B T2 0.5\n rhs demand 5\n y cost 6\n"
)


def stoch(sections):
    return f"STOCH STOCK\n{sections}ENDATA\n"


FILE_SETS = {
    "mps": {"m.mps": PAIR_MPS, "m.dec": PAIR_DEC},
    "lp": {"m.lp": PAIR_LP, "m.dec": PAIR_DEC},
    "scenarios": {"m.cor": STOCK_CORE, "m.tim": STOCK_TIME, "m.sto": stoch(STOCK_SCENARIOS)},
    "indep": {"m.cor": STOCK_CORE, "m.tim": STOCK_TIME, "m.sto": stoch(STOCK_INDEP)},
    "blocks": {"m.cor": STOCK_CORE, "m.tim": STOCK_TIME, "m.sto": stoch(STOCK_BLOCKS)},
}


def save(folder, files):
    """Write the files, given as text or bytes, and return the path of the first."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def load(folder, files):
    return treecrg.read(save(folder, files))


def stock(sections=STOCK_SCENARIOS, core=STOCK_CORE, time=STOCK_TIME):
    return {"m.cor": core, "m.tim": time, "m.sto": stoch(sections)}


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def refusal(folder, files):
    """The message with which the files are refused, without the folder."""
    with pytest.raises(treecrg.InputError) as caught:
        load(folder, files)
    return str(caught.value).removeprefix(str(folder))[1:]


def variables_of(model):
    """Each variable's cost, bounds and integrality."""
    program = model.program
    data = zip(model.sign * program.cost, program.lower, program.upper, program.integer, strict=True)
    return dict(zip(model.variables, data, strict=True))


def rows_of(model):
    """Each row's lower side, terms and upper side."""
    program = model.program
    terms = [{model.variables[at]: line[at] for at in line.nonzero()[0]} for line in program.matrix.toarray()]
    return dict(zip(model.rows, zip(program.row_lower, terms, program.row_upper, strict=True), strict=True))


def content(model):
    return model.sense, model.constant, variables_of(model), rows_of(model)


def blocks_of(problem):
    """Each row's block by name; None for a master row."""
    names = [*problem.partition.names, None]
    return {row: names[at] for row, at in zip(problem.model.rows, problem.partition.row_block, strict=True)}
