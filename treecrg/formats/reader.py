"""From a path to a problem: picks the format and finds the files that go with it."""

from pathlib import Path

from treecrg.core.problem import Problem, flat_problem
from treecrg.formats.dec import parse_dec
from treecrg.formats.mps import parse_mps
from treecrg.formats.paths import sibling
from treecrg.formats.source import Source
from treecrg.formats.text import FilePath


def read(path: FilePath, dec: FilePath | None = None) -> Problem:
    """Read an MPS file; it may be gzipped."""
    source = Source.read(path)
    with source.located():
        file = parse_mps(source)
        model = file.model()
    dec = sibling(Path(path), [".dec"]) if dec is None else dec
    if dec is None:
        return flat_problem(model, None, source.notes)
    blocks = Source.read(dec)
    partition = parse_dec(blocks, model, file.free_rows)
    return flat_problem(model, partition, source.notes + blocks.notes)
