"""Reads a plain COLUMNS section at once. Any other, and every fault, is left to the parser."""

import re
from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.formats.mps.file import MpsFile
from treecrg.formats.text import CHUNK, SHORTEST_TEXT, word_spans
from treecrg.model.model import LARGEST_COEFFICIENT
from treecrg.numerics.arrays import Floats, Indices

_MARKER_VALUES = {"'INTORG'": "1", "'INTEND'": "0"}
_WIDE_SPACE = re.compile(r"[^\S\x00-\x7f]")


class _Other(IntEnum):
    """What a line may name in the place of a constraint. Its code is the negative."""

    COST = auto()
    FREE_ROW = auto()
    MARKER = auto()


def read_plain_columns(body: str, file: MpsFile, n_rows: Iterable[str]) -> bool:
    """Fill in the file's columns from lines in free form, and say so; or else leave the file as it is."""
    codes = {row: -_Other.COST if row == file.objective else -_Other.FREE_ROW for row in n_rows} | file.rows
    if len(body) < SHORTEST_TEXT or codes.setdefault("'MARKER'", -_Other.MARKER) != -_Other.MARKER:
        return False
    names, parts, previous = list[str](), [], None
    try:
        for piece in _pieces(body):
            owners, rows, values = _entries(piece, codes)
            owners = np.concatenate([np.array([previous], dtype=object), owners])
            opens = (owners[1:] != owners[:-1]) & (rows != -_Other.MARKER)
            names += owners[1:][opens].tolist()
            parts.append((opens, rows, values))
            previous = owners[-1]
    except (KeyError, ValueError):
        return False
    return bool(names) and _fill(file, names, *map(np.concatenate, zip(*parts, strict=True)))


def _pieces(body: str) -> Iterator[str]:
    start = 0
    while start < len(body):
        end = body.find("\n", start + CHUNK) + 1 or len(body)
        yield body[start:end]
        start = end


def _entries(piece: str, codes: dict[str, int]) -> tuple[NDArray[Any], Indices, Floats]:
    """Each entry's column, row and value. A marker has no column, and the value 1 if it opens integers."""
    data, starts, _ = word_spans(piece)
    ends = np.append(np.searchsorted(starts, np.flatnonzero(data == ord("\n"))), len(starts))
    widths = np.diff(ends, prepend=0)
    if not np.isin(widths, (0, 3, 5)).all() or (not piece.isascii() and _WIDE_SPACE.search(piece)):
        raise ValueError
    words, first = np.fromiter(piece.split(), object, len(starts)), np.repeat(ends - widths, widths // 2)
    is_second = np.diff(first, prepend=-1) == 0
    at = first + 1 + 2 * is_second
    rows = np.fromiter(map(codes.__getitem__, words[at].tolist()), np.int32, len(at))
    owners, texts, markers = words[first], words[at + 1], rows == -_Other.MARKER
    owners[markers], texts[markers] = None, [_MARKER_VALUES[text] for text in texts[markers]]
    # Python takes more for a number than C does.
    digits = "".join(texts.tolist())
    if "_" in digits or not digits.isascii() or (markers & is_second).any():
        raise ValueError
    return owners, rows, np.fromiter(map(float, texts.tolist()), float, len(at))


def _fill(file: MpsFile, names: list[str], opens: NDArray[Any], rows: Indices, values: Floats) -> bool:
    index, column = dict(zip(names, count())), np.cumsum(opens, dtype=np.int32) - 1
    is_entry, is_cost, markers = rows >= 0, rows == -_Other.COST, np.flatnonzero(rows == -_Other.MARKER)
    starts = np.searchsorted(column[is_entry], np.arange(len(names) + 1))
    matrix = sparse.csc_array((values[is_entry], rows[is_entry], starts), (len(file.rows), len(names)))
    matrix.sum_duplicates()
    is_repeated = len(index) < len(names) or matrix.nnz < is_entry.sum() or not np.diff(column[is_cost]).all()
    if is_repeated or not (np.abs(values) < LARGEST_COEFFICIENT).all():
        return False
    integer = np.append(0, values[markers])[np.searchsorted(markers, np.flatnonzero(opens))]
    file.matrix, file.columns.index = matrix, index
    file.columns.integer.update(compress(names, integer.tolist()))
    costs = values[is_cost].tolist()
    file.columns.cost = dict(zip(map(names.__getitem__, column[is_cost].tolist()), costs, strict=True))
    return True
