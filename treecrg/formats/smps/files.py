"""Finds the core, time and stoch file of a set, from any one of them or from a `.smps` index."""

import os
from contextlib import suppress
from pathlib import Path

from treecrg.errors import InputError
from treecrg.formats.paths import SMPS_INDEX, SMPS_ROLE_OF, SMPS_ROLES, files_beside, sibling, split_name
from treecrg.formats.source import Source, quoted
from treecrg.formats.text import read_text


def find_files(path: Path) -> list[Path]:
    """The core, time and stoch file, in that order."""
    stem, extension = split_name(path)
    if extension == SMPS_INDEX:
        return _read_index(path)
    if not os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` raises on some bad names)
        read_text(path)  # Says what is wrong with the path.
    found = {
        role: path if role == SMPS_ROLE_OF.get(extension, "core") else sibling(path, SMPS_ROLES[role])
        for role in SMPS_ROLES
    }
    found["core"] = found["core"] or sibling(path, [".mps"])
    missing = [role for role, file in found.items() if file is None]
    if not missing:
        return [file for file in found.values() if file]
    indexes = _indexes_listing(path)
    if len(indexes) > 1:
        raise InputError(f"it belongs to {indexes[0].name} and {indexes[1].name}: name one of those", path)
    if not indexes:
        wanted = " or ".join(stem + extension for extension in SMPS_ROLES[missing[0]])
        raise InputError(f"the SMPS {missing[0]} file is missing: there is no {wanted} beside it", path)
    return _read_index(indexes[0])


def _indexes_listing(path: Path) -> list[Path]:
    indexes = []
    for index in files_beside(path, [SMPS_INDEX]):
        with suppress(InputError):  # Another set's index may be broken.
            if path in _read_index(index):
                indexes.append(index)
    return indexes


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
