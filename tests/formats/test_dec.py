"""Both dialects of .dec, and which file goes with a model."""

import gzip

import pytest

import treecrg
from tests.formats.samples import PAIR_DEC, PAIR_LP, PAIR_MPS, blocks_of, edited, load, refusal, save, stock

PAIR_BLOCKS = {"A1": "1", "A2": "1", "B1": "2", "B2": "2"}


def read(folder, dec, model=PAIR_MPS):
    return load(folder, {"m.mps": model, "m.dec": dec})


@pytest.mark.parametrize(
    "text",
    [
        PAIR_DEC,
        "any title\nNBLOCKS\n2\nBLOCK 2\nB1\nB2\nBLOCK 1\nA1\nA2\nA1\nMASTERCONSS\ncost",
        "\\\\ note\npresolved 0 incomplete 1 nblocks 2 blockconss 1 A1 A2 \\ note\nBlockCons 2 B1 B2",
        PAIR_DEC + "LINKINGVARS\nx1 x2\nBLOCKVARS 1\na\nMASTERVAR\nSTATICVARS\n",
    ],
)
def test_dialects(tmp_path, text):
    """Line breaks, case, synonyms, comments and lists of variables do not change the blocks."""
    problem = read(tmp_path, text)
    assert (blocks_of(problem), problem.partition.source, problem.notes) == (PAIR_BLOCKS, "dec", ())


def test_labels_master_rows_and_empty_blocks(tmp_path):
    """Block numbers are labels, and a row that is not listed is a master row, with a warning."""
    problem = read(tmp_path, "NBLOCKS 3 BLOCK 0 A1 BLOCK 7 BLOCK 3 B1 MASTERCONSS A2")
    assert blocks_of(problem) == {"A1": "0", "A2": None, "B1": "3", "B2": None}
    assert list(problem.partition.names) == ["0", "7", "3"]
    assert "'B2'" in problem.notes[0]


@pytest.mark.parametrize("name", ["block", "BLOCKx", "2", "a;b#1", "a\\b", "A 2"])
def test_odd_row_names(tmp_path, name):
    """A row is found even if its name looks like a keyword, a label or a comment, or holds a space."""
    model = PAIR_MPS.replace("A2    ", name.ljust(6)).replace("A2", name)
    assert blocks_of(read(tmp_path, PAIR_DEC.replace("A2", name), model))[name] == "1"


def test_presolved_with_matching_names(tmp_path):
    """Any assignment of the model's own rows is valid, so the file is used, with a warning."""
    problem = read(tmp_path, edited(PAIR_DEC, "0", "1"))
    assert blocks_of(problem) == PAIR_BLOCKS
    assert "presolved" in problem.notes[0]


def test_no_blocks(tmp_path):
    """A file without blocks leaves them to be detected."""
    assert read(tmp_path, "NBLOCKS\n0\nMASTERCONSS\nA1\n").partition is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A2", "A9", "7: unknown row 'A9'"),
        ("B1", "A1", "9: row 'A1' is in block 1 and in block 2"),
        ("MASTERCONSS", "MASTERCONSS\nB2", "12: row 'B2' is in block 2 and in the master"),
        ("2", "3", "4: NBLOCKS is 3, but the file lists 2"),
        ("2", "1", "4: NBLOCKS is 1, but the file lists 2"),
        ("2", "two", "3: NBLOCKS must be followed by a whole number"),
        ("NBLOCKS\n2\n", "", "1: NBLOCKS is missing"),
        ("BLOCK 1\n", "", "5: expected BLOCK or MASTERCONSS, not 'A1'"),
        ("MASTERCONSS", "LINKINGVARS\nx9", "12: unknown variable 'x9'"),
        (
            "0\n",
            "1\nMASTERCONSS\nt_A1\n",
            "4: unknown row 't_A1'; the file was written for a presolved model",
        ),
    ],
)
def test_refusals(tmp_path, old, new, message):
    """Each fault is refused with the file, the line and the cause."""
    files = {"m.mps": PAIR_MPS, "m.dec": edited(PAIR_DEC, old, new)}
    assert refusal(tmp_path, files).startswith(f"m.dec:{message}")


def test_which_file_is_used(tmp_path):
    """A named file wins over the one beside the model, and other stems are left alone."""
    model = save(tmp_path, {"m.lp": PAIR_LP, "m.2.dec": "NBLOCKS 1 BLOCK 5 A1 A2 B1 B2"})
    assert treecrg.read(model).partition is None
    save(tmp_path, {"m.dec": PAIR_DEC})
    assert blocks_of(treecrg.read(model)) == PAIR_BLOCKS
    assert set(blocks_of(treecrg.read(str(model), str(tmp_path / "m.2.dec"))).values()) == {"5"}


def test_two_candidates(tmp_path):
    """A file and its gzipped copy may both lie there, but two that differ are not guessed between."""
    files = {"m.lp": PAIR_LP, "m.dec": PAIR_DEC, "m.dec.gz": gzip.compress(PAIR_DEC.encode())}
    assert blocks_of(load(tmp_path, files)) == PAIR_BLOCKS
    assert "both m.dec and m.dec.gz" in refusal(tmp_path, {**files, "m.dec": "NBLOCKS 0"})


def test_refused_with_smps(tmp_path):
    """The blocks of a stochastic program are its nodes."""
    with pytest.raises(treecrg.InputError, match="cannot be used with SMPS"):
        treecrg.read(save(tmp_path, stock()), save(tmp_path, {"m.dec": PAIR_DEC}))
