"""Damaged files: a parser may refuse them, but never crash and never take a part for the whole."""

import random
import re

import pytest

import treecrg
from tests.formats.samples import FILE_SETS, content, load, save

WORDS = [
    *("nan", "inf", "-inf", "1e400", "1e19", "-1", "0", "9" * 5000, ".", "²", "é", "\x1b[2J", "\0", "\x0c"),
    *("$", "*", "\\", ":", "[", "(", "-", "<=", "=", "free", "\n", "\n ", "'MARKER'", "ROOT", "T1", "cost"),
    *("N", "FR", "FX", "SC", "BL", "\nRANGES\n", "\nROWS\n", "\nENDATA\n", "\nINDEP ADD\n", "\nBounds\n"),
]
FILES = [(kind, name) for kind, files in FILE_SETS.items() for name in files]
DISTINCT_FILES = list({FILE_SETS[kind][name]: (kind, name) for kind, name in FILES}.values())


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = rng.choice([list, re.compile(r"\s+|\S+").findall, re.compile(r".*\n|.+").findall])(text) or [
            ""
        ]
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[at] = rng.choice(["", other, parts[at] + other, rng.choice(WORDS), f" {rng.choice(WORDS)} "])
        text = "".join(parts)
    return text


def read_or_refuse(path):
    """The problem, or None after checking that the refusal is one short line that names a file."""
    try:
        return treecrg.read(path)
    except treecrg.InputError as error:
        assert error.path is not None and error.cause.isprintable() and len(error.cause) < 400
        return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kind", "name"), DISTINCT_FILES)
def test_mutations(tmp_path, kind, name):
    """Only InputError escapes, and the damage is mild enough that some files are still read."""
    rng, path = random.Random(f"{kind}/{name}"), save(tmp_path, FILE_SETS[kind])
    refused = set()
    for _ in range(250):
        save(tmp_path, {name: mutated(FILE_SETS[kind][name], rng)})
        refused.add(read_or_refuse(path) is None)
    assert refused == {True, False}


@pytest.mark.parametrize(("kind", "name"), DISTINCT_FILES)
def test_truncation(tmp_path, kind, name):
    """A file cut at any byte is refused or gives the whole model; a .dec that lost rows gives a warning."""
    whole, text = load(tmp_path, FILE_SETS[kind]), FILE_SETS[kind][name]
    path = save(tmp_path, FILE_SETS[kind])
    for length in range(len(text)):
        save(tmp_path, {name: text[:length]})
        if problem := read_or_refuse(path):
            assert content(problem.model) == content(whole.model)
            assert problem.notes or (problem.partition.row_block == whole.partition.row_block).all()
