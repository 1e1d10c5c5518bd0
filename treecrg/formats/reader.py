"""From a path to a problem: picks the format, and loads only its parser."""

import os
import re
from collections.abc import Collection
from pathlib import Path

import attrs

from treecrg.errors import InputError
from treecrg.formats.columns import SENSES
from treecrg.formats.dec import parse_dec
from treecrg.formats.mps.parser import parse_mps
from treecrg.formats.paths import is_smps, sibling, split_name
from treecrg.formats.source import Source
from treecrg.formats.text import FilePath
from treecrg.model.model import Model
from treecrg.model.problem import Problem, flat_problem

_FIRST_WORD = re.compile(r"^[^\S\n]*+([^\s*\\]\w*)", re.MULTILINE)


def read(path: FilePath, dec: FilePath | None = None, *, omitted_values: str | None = None) -> Problem:
    """Read an MPS file, an LP file, or the SMPS set to which a file belongs. Any file may be packed.

    Args:
        path: The model.
        dec: The blocks of an MPS or LP model. By default, a `.dec` file of the same stem beside the model
            is used; without one, the blocks are detected when the problem is solved.
        omitted_values: Where an SMPS scenario takes a value that it leaves out: from its `"parent"` or from
            the `"core"`. By default from its parent, with a note if the core's value differs.

    Raises:
        InputError: With the file, the line and the cause.
    """
    for given in (path, path if dec is None else dec):
        if not isinstance(given, str | os.PathLike) or not os.fspath(given):
            raise InputError(f"expected the path of a file, not {given!r}")
    if omitted_values not in (None, "parent", "core"):
        raise InputError(f"omitted_values must be 'parent' or 'core', not {omitted_values!r}")
    stem, extension = split_name(Path(path))
    if is_smps(Path(path)):
        if dec is not None:
            raise InputError("a .dec file cannot be used with SMPS, whose blocks are its scenario tree", dec)
        from treecrg.formats.smps import read_smps

        return read_smps(Path(path), omitted_values)
    if extension == ".dec":
        raise InputError("a .dec file holds only blocks: give the MPS or LP file that it belongs to", path)
    source = Source.read(path)
    model, dropped_rows = _parse_model(source, extension)
    model = attrs.evolve(model, name=model.name or stem)
    dec = sibling(Path(path), [".dec"]) if dec is None else dec
    if dec is None:
        return flat_problem(model, None, source.notes)
    blocks = Source.read(dec)
    partition = parse_dec(blocks, model, dropped_rows)
    return flat_problem(model, partition, source.notes + blocks.notes)


def _parse_model(source: Source, extension: str) -> tuple[Model, Collection[str]]:
    """The model, and the names of the file's rows that are not among its constraints."""
    word = first[1].upper() if (first := _FIRST_WORD.search(source.text)) else ""
    is_mps = word in ("NAME", "ROWS", "OBJSENSE", "OBJNAME")
    if word in SENSES or (extension == ".lp" and not is_mps):
        from treecrg.formats.lp.parser import parse_lp

        return parse_lp(source), ()
    if extension != ".mps" and not is_mps:
        raise InputError("unknown format: expected MPS, LP, or a file of an SMPS set", source.path)
    file = parse_mps(source)
    with source.located():
        return file.model(source.note), {*file.free_rows, *filter(None, [file.objective])}
