"""The folders of the cache. An entry is a folder of numba's files, with their hash."""

import hashlib
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

BUILT_IN = Path(__file__).with_name("__pycache__") / "treecrg"
"""Where a read-only install has its kernels."""
_SEAL = "sha256"


def candidates() -> list[Path]:
    import platformdirs

    folders = [Path(chosen, "treecrg").absolute()] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    with suppress(RuntimeError):  # There is no home.
        folders.append(platformdirs.user_cache_path("treecrg", appauthor=False))
    return [*filter(Path.is_absolute, folders), BUILT_IN]


def own_folder() -> Path | None:
    return next(filter(is_writable, candidates()), None)


def is_writable(folder: Path) -> bool:
    existing = next(filter(os.path.exists, (folder, *folder.parents)), folder)
    return os.path.isdir(existing) and os.access(existing, os.W_OK)  # noqa: PTH112 (it never raises)


def find(entry: str) -> Path | None:
    """In our own folder or a read-only one, and undamaged: bad machine code could give wrong answers."""
    for folder in filter(None, [own_folder(), *(each for each in candidates() if not is_writable(each))]):
        with suppress(OSError):
            if (folder / entry / _SEAL).read_bytes() == digest((folder / entry).glob("*.nb?")).encode():
                return folder / entry
    return None


def publish(draft: Path, entry: str) -> None:
    """In one step, as other processes may be at the same entry. A failure costs only another compilation."""
    with suppress(OSError):
        (draft / _SEAL).write_bytes(digest(draft.glob("*.nb?")).encode())
        if not find(entry):
            shutil.rmtree(draft.with_name(entry), ignore_errors=True)
            draft.rename(draft.with_name(entry))
    shutil.rmtree(draft, ignore_errors=True)


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(files)))).hexdigest()
