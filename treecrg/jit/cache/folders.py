"""The folders of the cache, and files that are either whole or ignored."""

import hashlib
import os
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

_CHECK_BYTES = hashlib.sha256().digest_size


class Folders(NamedTuple):
    """Of the candidates, the first that can be written, and all that cannot."""

    own: Path | None
    read_only: tuple[Path, ...]

    def read(self, name: str) -> bytes | None:
        for folder in filter(None, (self.own, *self.read_only)):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                content = stored[:-_CHECK_BYTES]
                # Damaged machine code would crash the process, or give wrong answers.
                if hashlib.sha256(content).digest() == stored[-_CHECK_BYTES:]:
                    return content
        return None

    def write(self, name: str, content: bytes) -> None:
        """A failure costs only another compilation."""
        if self.own:
            _put(self.own / name, content + hashlib.sha256(content).digest())


def folders_for(source: Path) -> Folders:
    """Those of the kernels in this file."""
    return _sorted_out(source.parent / "__pycache__", os.environ.get("NUMBA_CACHE_DIR"))


@cache
def _sorted_out(beside: Path, chosen: str | None) -> Folders:
    own, read_only = None, []
    candidates = [Path(chosen, "treecrg").absolute() if chosen else None, beside, _of_the_user()]
    for folder in filter(None, candidates):
        if own and not os.path.isdir(folder):  # noqa: PTH112 (it never raises)
            continue
        if not _is_writable(folder):
            read_only.append(folder)
        elif own is None:
            own = folder
    return Folders(own, tuple(read_only))


def _of_the_user() -> Path | None:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    try:
        return Path(os.environ.get(variable) or usual, "treecrg").expanduser()
    except RuntimeError:  # There is no home.
        return None


def _is_writable(folder: Path) -> bool:
    """Found by trying, as permissions do not tell on every system. No folder is made."""
    try:
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        probe = existing / f".treecrg-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except (OSError, StopIteration):
        return False
    return True


def _put(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
