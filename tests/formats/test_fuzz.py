"""Damaged files: a parser may refuse them, but never crash and never take a part for the whole."""

import random

import pytest

from tests.formats.damage import mutated, read_or_refuse
from tests.formats.samples import FILE_SETS, content, load, save

FILES = [(kind, name) for kind, files in FILE_SETS.items() for name in files]
DISTINCT_FILES = list({FILE_SETS[kind][name]: (kind, name) for kind, name in FILES}.values())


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
