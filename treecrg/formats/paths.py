"""What a file's name says: its format, and which files beside it belong to it."""

from collections.abc import Collection
from pathlib import Path

from treecrg.errors import InputError
from treecrg.formats.text import UNPACKERS, read_text

SMPS_INDEX = ".smps"
SMPS_ROLES = {"core": (".cor", ".core"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch")}
SMPS_ROLE_OF = {extension: role for role, extensions in SMPS_ROLES.items() for extension in extensions}


def split_name(path: Path) -> tuple[str, str]:
    """The stem, and the extension in lower case, both without that of an archive, such as `.gz`."""
    bare = Path(path.stem) if path.suffix.lower() in UNPACKERS else path
    return bare.stem, bare.suffix.lower()


def is_smps(path: Path) -> bool:
    """Whether the file belongs to an SMPS set. An MPS file does if the set beside it has no other core."""
    extension = split_name(path)[1]
    if extension != ".mps":
        return extension == SMPS_INDEX or extension in SMPS_ROLE_OF
    roles = {SMPS_ROLE_OF[split_name(other)[1]] for other in siblings(path, SMPS_ROLE_OF)}
    return roles == {"time", "stoch"}


def files_beside(path: Path, extensions: Collection[str], stem: str = "") -> list[Path]:
    """The files in the same folder with one of the extensions, whose names start with `stem`."""
    try:
        near = [other for other in path.parent.iterdir() if other.name.startswith(stem)]
        return sorted(other for other in near if split_name(other)[1] in extensions and not other.is_dir())
    except (OSError, ValueError):
        return []


def sibling(path: Path, extensions: Collection[str]) -> Path | None:
    """The file of the same stem with one of the extensions. Several are allowed only if they agree."""
    found = siblings(path, extensions)
    for other in found[1:]:
        if read_text(other) != read_text(found[0]):
            raise InputError(f"both {found[0].name} and {other.name} lie beside it, and they differ", path)
    return found[0] if found else None


def siblings(path: Path, extensions: Collection[str]) -> list[Path]:
    """The files of the same stem with one of the extensions."""
    stem = split_name(path)[0]
    return [other for other in files_beside(path, extensions, stem) if split_name(other)[0] == stem]
