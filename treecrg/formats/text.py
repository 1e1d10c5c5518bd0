"""Between files and text: the one place that knows about encodings and line ends."""

import codecs
import gzip
import io
import os
from pathlib import Path
from typing import TypeAlias

from treecrg.errors import InputError
from treecrg.formats.archives import unpacked
from treecrg.formats.display import cause_of
from treecrg.model import limits

FilePath: TypeAlias = str | os.PathLike[str]

_CHUNK_BYTES = 2**20
# The UTF-32 marks come first, as one of them starts with a UTF-16 mark.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def read_text(path: FilePath) -> str:
    """A file's text, unpacked and decoded, with every line end turned into a newline."""
    text = _decode(_unpack(_read_bytes(path), path), path)
    text = text.lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    body, control_z, rest = text.partition("\x1a")
    if control_z and not rest.strip("\x1a\0 \n"):
        text = body
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a NUL byte", path, line)
    return text


def write_in_place(path: FilePath, text: str) -> None:
    """Write UTF-8, gzipped if the name ends in `.gz`."""
    data = text.encode(errors="backslashreplace")
    if Path(path).suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    try:
        Path(path).write_bytes(data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the file: {cause_of(error)}", path) from None


def _read_bytes(path: FilePath) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (`Path.is_dir` raises on some bad names)
        raise InputError("this is a directory, not a file", path)
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
            data = None if too_large else _read_at_most(file, limits.FILE_BYTES)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {cause_of(error)}", path) from None
    if data is None:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes", path)
    return data


def _unpack(data: bytes, path: FilePath) -> bytes:
    try:
        return unpacked(data)
    except InputError as error:
        raise InputError(error.cause, path) from None


def _read_at_most(file: io.BufferedIOBase, limit: int) -> bytes | None:
    """Pipes have no size to check beforehand."""
    chunks = []
    while chunk := file.read(_CHUNK_BYTES):
        limit -= len(chunk)
        if limit < 0:
            return None
        chunks.append(chunk)
    return b"".join(chunks)


def _decode(data: bytes, path: FilePath) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file is cut off, or is not the {encoding} it starts as", path) from None
    # Byte by byte, so that one old comment in a UTF-8 file leaves the names as they are.
    windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or byte for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(windows)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by its mark, or UTF-16 by the zero byte in each ASCII character."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None
