"""Files as people save them give the clean file's result, in every format."""

import bz2
import gzip
import re
import tracemalloc

import pytest

import treecrg
from tests.formats.samples import FILE_SETS, PAIR_LP, PAIR_MPS, blocks_of, content, load, refusal, save
from treecrg.formats import limits
from treecrg.formats.text import read_text

KEYWORDS = re.compile(
    r"\b(NAME|ROWS|COLUMNS|RHS|BOUNDS|ENDATA|MARKER|INTORG|INTEND|N|G|UP|TIME|PERIODS|STOCH|SCENARIOS|INDEP|ROOT"
    r"|BLOCKS|DISCRETE|SC|BL|PRESOLVED|NBLOCKS|BLOCK|MASTERCONSS|Minimize|Subject To|Binaries|End)\b"
)
SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "ctrl-z": lambda text: text + "\x1a",
    "no last newline": str.rstrip,
    "tabs": lambda text: re.sub(" +", "\t", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n\n"),
    "padded": lambda text: text.replace("\n", "  \t\n"),
    "lower case": lambda text: KEYWORDS.sub(lambda match: match[0].lower(), text),
    "not indented": lambda text: re.sub(r"(?m)^ +", "", text),
    "all indented": lambda text: re.sub(r"(?m)^", "  ", text),
}


def summary(problem):
    return content(problem.model), blocks_of(problem), problem.notes


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("kind", FILE_SETS)
def test_ways_of_saving(tmp_path, kind, way):
    """Encodings, line ends, white space and the case of keywords change nothing."""
    files = FILE_SETS[kind]
    saved = {name: SAVED_AS[way](text) for name, text in files.items()}
    assert summary(load(tmp_path / "saved", saved)) == summary(load(tmp_path / "clean", files))


@pytest.mark.parametrize("kind", FILE_SETS)
def test_ways_of_naming(tmp_path, kind):
    """Upper-case extensions, `.GZ`, and spaces, dots and brackets in paths change nothing."""
    files = FILE_SETS[kind]
    saved = {f"my [1].v2{name[1:].upper()}.GZ": gzip.compress(text.encode()) for name, text in files.items()}
    assert summary(load(tmp_path / "a b", saved)) == summary(load(tmp_path / "clean", files))


@pytest.mark.parametrize("text", [PAIR_MPS, PAIR_LP])
@pytest.mark.parametrize("name", ["model", "model.txt", "model.lp", "model.mps"])
def test_content_tells_the_format(tmp_path, name, text):
    """MPS and LP are told apart by their first word, whatever the extension."""
    assert list(load(tmp_path, {name: text}).model.variables) == ["a", "b", "x1", "x2"]


def test_windows_names(tmp_path):
    """A Windows-1252 model matches a UTF-8 .dec, and a stray old byte leaves UTF-8 names alone."""
    files = {name: text.replace("A1", "café€") for name, text in FILE_SETS["mps"].items()}
    windows = {**files, "m.mps": files["m.mps"].encode("cp1252")}
    mixed = {**files, "m.mps": b"* \xe9\x81\n" + files["m.mps"].encode()}
    assert blocks_of(load(tmp_path, windows))["café€"] == blocks_of(load(tmp_path, mixed))["café€"] == "1"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "m.mps: the file is empty"),
        (gzip.compress(PAIR_MPS.encode())[:-9], "m.mps: the gzip file is cut off"),
        (gzip.compress(PAIR_MPS.encode())[:-8] + bytes(8), "m.mps: the gzip file is damaged"),
        (bz2.compress(PAIR_MPS.encode()), "m.mps: bzip2 files are not supported"),
        (PAIR_MPS.encode("utf-16")[:-1], "m.mps: the file is cut off"),
        (b"NAME\nROWS\0\0\n", "m.mps:2: this is not a text file"),
    ],
    ids=["empty", "cut gzip", "bad checksum", "bzip2", "cut UTF-16", "binary"],
)
def test_unreadable_bytes(tmp_path, data, message):
    """Bytes that hold no whole text are refused with the cause."""
    assert refusal(tmp_path, {"m.mps": data}).startswith(message)


@pytest.mark.parametrize("name", ["m.mps", "m.sto", "m.smps", "no/m.lp", "a\0b.cor", "x" * 300 + ".tim"])
def test_bad_paths(tmp_path, name):
    """A path that leads to no file is refused as such, in every format."""
    with pytest.raises(treecrg.InputError, match="cannot read the file"):
        treecrg.read(tmp_path / name)


def test_things_that_are_no_model(tmp_path):
    """A directory, a .dec file, other text and a value that is no path are each refused."""
    assert "holds only blocks" in refusal(tmp_path, {"m.dec": "NBLOCKS 0"})
    assert "unknown format" in refusal(tmp_path, {"m.csv": "a,b\n"})
    for given, cause in [(tmp_path, "is a directory"), (3, "expected the path"), ("", "expected the path")]:
        with pytest.raises(treecrg.InputError, match=cause):
            treecrg.read(given)


@pytest.mark.parametrize(("limit", "pack"), [("FILE_BYTES", bytes), ("UNPACKED_BYTES", gzip.compress)])
def test_size_limits(tmp_path, monkeypatch, limit, pack):
    """A file may reach a limit but not pass it."""
    monkeypatch.setattr(limits, limit, 1000)
    assert read_text(save(tmp_path, {"fits": pack(b"x" * 1000)})) == "x" * 1000
    with pytest.raises(treecrg.InputError, match="limit of 1,000 bytes"):
        read_text(save(tmp_path, {"large": pack(b"x" * 1001)}))


def test_gzip_bomb_is_not_held_in_memory(tmp_path, monkeypatch):
    """It is refused by counting, with far less memory than the limit allows."""
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**25)
    path = save(tmp_path, {"bomb.gz": gzip.compress(b" " * 2**20) * 100})
    tracemalloc.start()
    try:
        with pytest.raises(treecrg.InputError, match="unpacks to more than"):
            read_text(path)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
