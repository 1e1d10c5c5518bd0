"""What a file's name says: its format, and which files beside it belong to it."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted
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
    roles = {SMPS_ROLE_OF[split_name(other)[1]] for other in _siblings(path, SMPS_ROLE_OF)}
    return roles == {"time", "stoch"}


def _files_beside(path: Path, extensions: Collection[str], stem: str = "") -> list[Path]:
    """The files in the same folder with one of the extensions, whose names start with `stem`."""
    try:
        near = [other for other in path.parent.iterdir() if other.name.startswith(stem)]
        return sorted(other for other in near if split_name(other)[1] in extensions and not other.is_dir())
    except (OSError, ValueError):
        return []


def sibling(path: Path, extensions: Collection[str]) -> Path | None:
    """The file of the same stem with one of the extensions. Several are allowed only if they agree."""
    found = _siblings(path, extensions)
    for other in found[1:]:
        if read_text(other) != read_text(found[0]):
            raise InputError(f"both {found[0].name} and {other.name} lie beside it, and they differ", path)
    return found[0] if found else None


def _siblings(path: Path, extensions: Collection[str]) -> list[Path]:
    """The files of the same stem with one of the extensions."""
    stem = split_name(path)[0]
    return [other for other in _files_beside(path, extensions, stem) if split_name(other)[0] == stem]


def find_files(path: Path) -> list[Path]:
    """The core, time and stoch file of an SMPS set, from any one of them or from its index."""
    stem, extension = split_name(path)
    if extension == SMPS_INDEX:
        return _read_index(path)
    if not os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` raises on some bad names)
        read_text(path)  # Says what is wrong with the path.
    own = SMPS_ROLE_OF.get(extension, "core")
    found = {role: path if role == own else sibling(path, SMPS_ROLES[role]) for role in SMPS_ROLES}
    found["core"] = found["core"] or sibling(path, [".mps"])
    missing = [role for role, file in found.items() if file is None]
    if not missing:
        return [file for file in found.values() if file]
    indexes = []
    for index in _files_beside(path, [SMPS_INDEX]):
        with suppress(InputError):  # Another set's index may be broken.
            indexes += [index] if path in _read_index(index) else []
    if len(indexes) > 1:
        raise InputError(f"it belongs to {indexes[0].name} and {indexes[1].name}: name one of those", path)
    if not indexes:
        wanted = " or ".join(stem + extension for extension in SMPS_ROLES[missing[0]])
        raise InputError(f"the SMPS {missing[0]} file is missing: there is no {wanted} beside it", path)
    return _read_index(indexes[0])


def _read_index(index: Path) -> list[Path]:
    source = Source.read(index)
    listed: dict[str, Path] = {}
    for line, name in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not name or name.startswith("*"):
            continue
        path = index.parent / name.replace("\\", "/")
        extension = split_name(path)[1]
        role = "core" if extension == ".mps" else SMPS_ROLE_OF.get(extension)
        if role is None:
            raise source.error(f"{quoted(name)} is not named like a core, time or stoch file", line)
        if role in listed:
            raise source.error(f"a second {role} file, {quoted(name)}", line)
        # The file may have been packed since the index was written.
        found = path if os.path.exists(path) else sibling(path, [extension])  # noqa: PTH110
        if found is None:
            raise source.error(f"there is no file {quoted(name)}", line)
        listed[role] = found
    for role in SMPS_ROLES:
        if role not in listed:
            raise source.error(f"the index names no {role} file", None)
    return [listed[role] for role in SMPS_ROLES]


def input_files(model: Path, dec: Path | None) -> list[Path | None]:
    """Those that reading a model opens, so that no output overwrites one."""
    extension = split_name(model)[1]
    if extension == SMPS_INDEX or extension in SMPS_ROLE_OF:
        return [model, dec, *find_files(model)]
    return [model, *_siblings(model, [".dec"])] if dec is None else [model, dec]
