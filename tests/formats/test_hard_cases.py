"""Small files of the kinds that other solvers get wrong, each solved to its known optimum."""

import re

import pytest

import treecrg
from tests.formats.samples import (
    HIGH,
    LOW,
    PAIR_DEC,
    PAIR_LP,
    PAIR_MPS,
    STOCK_BLOCKS,
    STOCK_CORE,
    STOCK_INDEP,
    STOCK_SCENARIOS,
    edited,
    refusal,
    save,
    stock,
)

RANGED = "ROWS\n N c\n E r\nCOLUMNS\n y c 1 r 1\nRHS\n b r 4\nRANGES\n b r {}\nBOUNDS\n FR b y\nENDATA"
BARE_INTEGER = "ROWS\n N c\n L r\nCOLUMNS\n M 'MARKER' 'INTORG'\n y c -1 r 1\nRHS\n b r 5\nENDATA"

# z is chosen in stage 2 and a coin c is seen in stage 3; the cost is e >= |z - c|.
GUESS_CORE = (
    "ROWS\n N cost\n G over\n G under\nCOLUMNS\n x cost 0\n z over -1 under 1\n e cost 1 over 1\n e under 1\n"
    "BOUNDS\n BV b x\n BV b z\nENDATA"
)
GUESS_TIME = "PERIODS\n x cost T1\n z cost T2\n e over T3\nENDATA"
COIN = "BLOCKS\n BL c T3 .5\n RHS over 0 under 0\n BL c T3 .5\n RHS over -1 under 1\n"

# min 3x + z + 2y with z >= d2, and y + 4x >= d3 in stage 3. C inherits d3 = 5 from B.
SKIP_CORE = (
    "ROWS\n N cost\n G d2\n G d3\nCOLUMNS\n x cost 3 d3 4\n z cost 1 d2 1\n y cost 2 d3 1\n"
    "BOUNDS\n BV b x\nENDATA"
)
SKIP_TIME = "PERIODS\n x cost T1\n z d2 T2\n y d3 T3\nENDATA"
INHERITED = (
    "SCENARIOS\n SC A ROOT .25 T2\n RHS d2 1 d3 1\n SC B A .25 T3\n RHS d3 5\n SC C B .5 T2\n RHS d2 2\n"
)


def weighted(low, high):
    return f"SCENARIOS\n{LOW.replace('0.5', low)}{HIGH.replace('0.5', high)}"


def split(copies):
    pairs = ((LOW + HIGH).replace(" ROOT 0.5", f"{copy} ROOT {0.5 / copies}") for copy in range(copies))
    return "SCENARIOS\n" + "".join(pairs)


CASES = {
    "negative range": ({"m.mps": RANGED.format(-3)}, 1),
    "positive range": ({"m.mps": RANGED.format(3)}, 4),
    "pair as MPS": ({"m.mps": PAIR_MPS, "m.dec": PAIR_DEC}, 1),
    "pair as LP": ({"m.lp": PAIR_LP.replace("x1", "x[1,2]"), "m.dec": PAIR_DEC}, 1),
    "pair in free form": ({"m.mps": re.sub(" +", "\t", PAIR_MPS), "m.dec": PAIR_DEC}, 1),
    "pair with CRLF": ({"m.mps": PAIR_MPS.replace("\n", "\r\n"), "m.dec": PAIR_DEC.replace("\n", "\r\n")}, 1),
    "objective's right-hand side": ({"m.mps": edited(PAIR_MPS, "RHS", "RHS\n rhs cost -10")}, 11),
    "stock": (stock(), 4),
    "likely low": (stock(weighted("0.9", "0.1")), 2.8),
    "listed twice": (stock(split(2)), 4),
    "random cost": (stock(STOCK_SCENARIOS + " y cost 6\n"), 6),
    "random coefficient": (stock(STOCK_SCENARIOS + " x demand 3\n"), 5),
    "random bound": (stock(STOCK_SCENARIOS + " UP bnd y 0\n"), None),
    "independent": (stock(STOCK_INDEP + " y cost 2 T2 0.5\n y cost 6 T2 0.5\n"), 5),
    "paired": (stock(STOCK_BLOCKS), 6),
    "probability zero": (stock(weighted("1", "0"), edited(STOCK_CORE, "10", "1")), 3),
    "no look ahead": (stock(COIN, GUESS_CORE, GUESS_TIME), 0.5),
    "skipped stage and inheritance": (stock(INHERITED, SKIP_CORE, SKIP_TIME), 3 + 1.5 + 1.5),
}


@pytest.mark.parametrize("method", ["auto", "crg"])
@pytest.mark.parametrize("case", CASES)
def test_optimum(tmp_path, case, method):
    """The file's optimum is found; None stands for infeasible."""
    files, optimum = CASES[case]
    result = treecrg.solve(save(tmp_path, files), method=method)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)


FORTY_COINS = {
    "core": edited(STOCK_CORE, "RHS", "".join(f" w{i} demand 1\n" for i in range(40)) + "RHS"),
    "sections": "INDEP DISCRETE\n" + "".join(f" w{i} cost {c} T2 0.5\n" for i in range(40) for c in (1, 2)),
}
REFUSALS = {
    "cut-off MPS": ({"m.mps": PAIR_MPS.partition("BOUNDS")[0]}, "ENDATA"),
    "cut-off LP": ({"m.lp": PAIR_LP.partition("Binaries")[0]}, "cut off"),
    "quadratic": ({"m.mps": edited(PAIR_MPS, "ENDATA", "QUADOBJ\n a a 2\nENDATA")}, "quadratic"),
    "SOS": ({"m.mps": edited(PAIR_MPS, "ENDATA", "SOS\n S2 s\n a 1\n b 1\n x2 2\nENDATA")}, "SOS"),
    "probabilities": (stock(weighted("0.5", "0.4")), "0.9"),
    "unknown row": (stock(STOCK_SCENARIOS + " rhs supply 1\n"), "'supply'"),
    "unknown column": (stock(STOCK_SCENARIOS + " z demand 1\n"), "'z'"),
    "unknown parent": (stock(STOCK_SCENARIOS.replace("HIGH ROOT", "HIGH MID")), "'MID'"),
    "continuous distribution": (stock("INDEP NORMAL\n rhs demand 3 T2 1\n"), "NORMAL"),
    "forty coins": (stock(**FORTY_COINS), "scenarios"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusal(tmp_path, case):
    """The message is one line, and names the cause."""
    files, cause = REFUSALS[case]
    message = refusal(tmp_path, files)
    assert cause in message
    assert "\n" not in message


def test_marked_integer_without_bounds(tmp_path, backend_name):
    """It is binary on every backend."""
    assert treecrg.solve(save(tmp_path, {"m.mps": BARE_INTEGER}), backend=backend_name).objective == -1
