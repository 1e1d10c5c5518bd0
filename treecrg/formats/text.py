"""Between files and text: the one place that knows about archives, encodings and line ends."""

import gzip
import io
import json
import os
import string
import zipfile
from collections import deque
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from treecrg.errors import InputError
from treecrg.formats.display import cause_of
from treecrg.model import limits
from treecrg.numerics.arrays import Flags, Indices

FilePath: TypeAlias = str | os.PathLike[str]

UNPACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma", ".zip": "zipfile"}
CHUNK = 2**18
"""How many bytes or characters are worked on at once."""
ILLEGIBLE = "\N{REPLACEMENT CHARACTER}"
"""Stands for a byte that is not UTF-8, which is harmless in a comment."""
SHORTEST_TEXT = 20_000
"""In characters. A shorter text is parsed sooner than the arrays and patterns are set up."""
_ASCII_SPACE = string.whitespace + "\x1c\x1d\x1e\x1f"


def read_text(path: FilePath) -> str:
    """A file's text, unpacked by its extension, with every line end turned into a newline."""
    if os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` raises on some bad names)
        deque(_chunks(path), maxlen=0)  # Measured first, so that a small archive cannot fill the memory.
    data = b"".join(_chunks(path))
    # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart, for any text that starts in ASCII or with a mark.
    text = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), "replace").read()
    if "\0" in text:
        cause = f"this is not a text file; the name of a packed one must end in {' or '.join(UNPACKERS)}"
        raise InputError(cause, path, text.count("\n", 0, text.index("\0")) + 1)
    return text.removesuffix("\x1a\n").rstrip("\x1a")


def write_in_place(path: FilePath, text: str) -> None:
    """Write UTF-8, gzipped if the name ends in `.gz`."""
    data = text.encode(errors="backslashreplace")
    if Path(path).suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    try:
        Path(path).write_bytes(data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the file: {cause_of(error)}", path) from None


def _chunks(path: FilePath) -> Iterator[bytes]:
    size, library = 0, UNPACKERS.get(Path(path).suffix.lower(), "io")
    try:
        with _only_member(path) if library == "zipfile" else import_module(library).open(path, "rb") as file:
            while chunk := file.read(CHUNK):
                if (size := size + len(chunk)) > limits.FILE_BYTES:
                    raise ValueError(f"it holds more than the limit of {limits.FILE_BYTES:,} bytes")
                yield chunk
    except Exception as error:  # Each library has its own errors for damage.
        raise InputError(f"cannot read the file: {cause_of(error)}", path) from None


def _only_member(path: FilePath) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        # macOS adds a folder of its own to what it packs.
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
        if len(members) != 1:
            raise ValueError(f"the zip file holds {len(members):,} files, not one: unpack it")
        # zipfile puts no limit on what one read of another method gives.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("the zip file is packed by another method than deflate: unpack it")
        return archive.open(members[0].filename)


def word_spans(text: str) -> tuple[NDArray[np.uint8], Indices, Indices]:
    """The text as UTF-8 between two spaces, and where each word's first and last byte lie in that.

    The words are those of `text.split()` if all white space is ASCII.
    """
    data = np.frombuffer(f" {text} ".encode(), dtype=np.uint8)
    blank = among(data, _ASCII_SPACE)
    edges = np.flatnonzero(blank[1:] != blank[:-1])
    return data, edges[::2] + 1, edges[1::2]


def among(data: NDArray[np.uint8], characters: str) -> Flags:
    return np.frombuffer(data.tobytes().translate(_table(characters)), dtype=bool)


@cache
def _table(characters: str) -> bytes:
    return bytes(chr(byte) in characters for byte in range(256))
