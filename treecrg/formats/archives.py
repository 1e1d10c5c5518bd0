"""Packed files, told by their first bytes and unpacked under a limit."""

import io
import re
import zlib
from collections.abc import Iterator
from typing import IO

from treecrg.errors import InputError
from treecrg.model import limits

EXTENSIONS = (".gz", ".bz2", ".xz", ".zip")

_CHUNK_BYTES = 2**20
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
}


def unpacked(data: bytes) -> bytes:
    """The content of a packed file, or the data itself."""
    kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, data)), None)
    if kind is None:
        return data
    # Most of the limit is first counted and not kept, so that a small file cannot fill the memory.
    kept, size, trusted = [], 0, limits.UNPACKED_BYTES // 16
    for chunk in _chunks(data, kind):
        size += len(chunk)
        if size > limits.UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes")
        if size <= trusted:
            kept.append(chunk)
    return b"".join(kept if size <= trusted else _chunks(data, kind))


def _chunks(data: bytes, kind: str) -> Iterator[bytes]:
    try:
        file, damage = _open(io.BytesIO(data), kind)
    except ImportError:
        raise InputError(f"this Python was built without {kind}: unpack the file") from None
    try:
        with file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
    except EOFError:
        raise InputError(f"the {kind} file is cut off") from None
    except (OSError, zlib.error, damage):
        raise InputError(f"the {kind} file is damaged") from None


def _open(packed: io.BytesIO, kind: str) -> tuple[IO[bytes] | io.BufferedIOBase, type[Exception]]:
    """The content as a stream, and what its library raises for damage."""
    if kind == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=packed), gzip.BadGzipFile
    if kind == "bzip2":
        import bz2

        return bz2.BZ2File(packed), OSError
    if kind == "xz":
        import lzma

        return lzma.LZMAFile(packed), lzma.LZMAError
    if kind == "zip":
        return _open_only_member(packed)
    raise InputError(f"{kind} files are not supported: unpack it, or use gzip, bzip2, xz or zip")


def _open_only_member(packed: io.BytesIO) -> tuple[IO[bytes], type[Exception]]:
    import zipfile

    try:
        archive = zipfile.ZipFile(packed)
        # macOS adds a folder of its own to what it packs.
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith("/") and not member.filename.startswith("__MACOSX/")
        ]
        if len(members) != 1:
            raise InputError(f"the zip file holds {len(members):,} files, not one: unpack it")
        if members[0].flag_bits & 1:
            raise InputError("the zip file needs a password: unpack it")
        # zipfile puts no limit on what one read of another method gives.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the zip file is packed by another method than deflate: unpack it")
        return archive.open(members[0]), zipfile.BadZipFile
    except InputError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, OverflowError, ValueError):
        raise InputError("the zip file is cut off or damaged") from None
