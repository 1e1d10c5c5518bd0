"""Which files reading a model opens, so that no output overwrites one."""

from pathlib import Path

from treecrg.formats.paths import SMPS_INDEX, SMPS_ROLE_OF, siblings, split_name


def input_files(model: Path, dec: Path | None) -> list[Path | None]:
    extension = split_name(model)[1]
    if extension == SMPS_INDEX or extension in SMPS_ROLE_OF:
        from treecrg.formats.smps.files import find_files

        return [model, dec, *find_files(model)]
    return [model, *siblings(model, [".dec"])] if dec is None else [model, dec]
