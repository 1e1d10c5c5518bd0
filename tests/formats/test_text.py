"""Files as people save them give the clean file's result, in every format."""

import bz2
import gzip
import io
import lzma
import random
import re
import tracemalloc
import zipfile

import pytest

import treecrg
from tests.formats.samples import FILE_SETS, PAIR_LP, PAIR_MPS, blocks_of, content, load, refusal, save
from treecrg.formats.text import read_text
from treecrg.model import limits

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


def zipped(data, names=("-",), method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name in names:
            archive.writestr(name, data)
    return packed.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(data, ["models/", "models/m", "__MACOSX/._m"]),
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


@pytest.mark.parametrize("archive", PACKERS)
@pytest.mark.parametrize("kind", FILE_SETS)
def test_ways_of_naming(tmp_path, kind, archive):
    """Archives, upper-case extensions, and spaces, dots and brackets in paths change nothing."""
    files, pack = FILE_SETS[kind], PACKERS[archive]
    saved = {
        f"my [1].v2{name[1:]}.{archive}".upper(): pack(text.encode("utf-16")) for name, text in files.items()
    }
    assert summary(load(tmp_path / "a b", saved)) == summary(load(tmp_path / "clean", files))


@pytest.mark.parametrize("text", [PAIR_MPS, PAIR_LP])
@pytest.mark.parametrize("name", ["model", "model.txt", "model.lp", "model.mps"])
def test_content_tells_the_format(tmp_path, name, text):
    """MPS and LP are told apart by their first word, whatever the extension."""
    assert list(load(tmp_path, {name: text}).model.variables) == ["a", "b", "x1", "x2"]


@pytest.mark.parametrize("kind", FILE_SETS)
def test_windows_comments(tmp_path, kind):
    """Bytes that are not UTF-8 are harmless in a comment, and leave UTF-8 names alone."""
    files = {name: text.replace("A1", "café€") for name, text in FILE_SETS[kind].items()}
    marks = {name: b"\\" if name.endswith((".lp", ".dec")) else b"*" for name in files}
    saved = {name: marks[name] + b" \xe9\x81\n" + text.encode() for name, text in files.items()}
    assert summary(load(tmp_path / "saved", saved)) == summary(load(tmp_path / "clean", files))


@pytest.mark.parametrize(
    ("kind", "name", "place"),
    [
        ("mps", "A1", "m.mps:4"),
        ("lp", "x", "m.lp:4"),
        ("lp", "B2", "m.lp:7"),
        ("scenarios", "LOW", "m.sto:3"),
        ("blocks", "T1", "m.tim:3"),
    ],
)
def test_windows_names(tmp_path, kind, name, place):
    """They are refused with the cause, as two of them could be taken for one."""
    files = {file: text.replace(name, "café").encode("cp1252") for file, text in FILE_SETS[kind].items()}
    assert re.match(rf"{place}: the name 'caf.*save the file as UTF-8", refusal(tmp_path, files))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("m.mps", b"", "the file is empty"),
        ("m.gz", gzip.compress(PAIR_MPS.encode())[:-9], "compressed file ended before"),
        ("m.gz", gzip.compress(PAIR_MPS.encode())[:-8] + bytes(8), "crc check failed"),
        ("m.gz", PAIR_MPS, "not a gzipped file"),
        ("m.bz2", bz2.compress(PAIR_MPS.encode())[:-9], "compressed file ended before"),
        ("m.zip", zipped(PAIR_MPS, ["a", "b"]), "the zip file holds 2 files, not one"),
        ("m.zip", zipped(PAIR_MPS, method=zipfile.ZIP_BZIP2), "the zip file is packed by another method"),
        ("m.mps", gzip.compress(PAIR_MPS.encode()), "the name of a packed one must end in .gz"),
        ("m.mps", PAIR_MPS.encode("utf-16")[:-41], "it may be cut off"),
        ("m.mps", b"NAME\nROWS\0\0\n", "m.mps:2: this is not a text file"),
    ],
    ids=["empty", "cut", "checksum", "plain", "cut bzip2", "two", "method", "misnamed", "UTF-16", "binary"],
)
def test_unreadable_bytes(tmp_path, name, data, message):
    """Bytes that hold no whole text are refused with the cause."""
    found = refusal(tmp_path, {name: data})
    assert found.startswith(name) and message in found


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


@pytest.mark.parametrize("archive", PACKERS)
def test_damaged_archives(tmp_path, archive):
    """An archive that is cut or has a byte changed is refused, or gives the whole model."""
    rng, packed = random.Random(archive), PACKERS[archive](PAIR_LP.encode())
    whole = content(load(tmp_path, {f"m.lp.{archive}": packed}).model)
    for at in rng.choices(range(len(packed)), k=150):
        damaged = packed[:at] + rng.choice([b"", rng.randbytes(1) + packed[at + 1 :]])
        try:
            assert content(load(tmp_path, {f"m.lp.{archive}": damaged}).model) == whole
        except treecrg.InputError as error:
            assert error.path == tmp_path / f"m.lp.{archive}"


@pytest.mark.parametrize(("ending", "pack"), [("txt", bytes), *PACKERS.items()])
def test_size_limits(tmp_path, monkeypatch, ending, pack):
    """A file may reach a limit but not pass it."""
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert read_text(save(tmp_path, {f"fits.{ending}": pack(b"x" * 1000)})) == "x" * 1000
    with pytest.raises(treecrg.InputError, match="limit of 1,000 bytes"):
        read_text(save(tmp_path, {f"large.{ending}": pack(b"x" * 1001)}))


@pytest.mark.parametrize("archive", PACKERS)
def test_a_bomb_is_not_held_in_memory(tmp_path, monkeypatch, archive):
    """It is refused by counting, with far less memory than the limit allows."""
    monkeypatch.setattr(limits, "FILE_BYTES", 2**25)
    bomb = zipped(b" " * 2**26) if archive == "zip" else PACKERS[archive](b" " * 2**20) * 100
    path = save(tmp_path, {f"bomb.{archive}": bomb})
    tracemalloc.start()
    try:
        with pytest.raises(treecrg.InputError, match="holds more than"):
            read_text(path)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
