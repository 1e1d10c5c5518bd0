"""Which files reading a model opens, so that no output overwrites one."""

from pathlib import Path

from treecrg.formats.paths import SMPS_INDEX, SMPS_ROLE_OF, files_beside, split_name


def input_files(model: Path, dec: Path | None) -> list[Path | None]:
    stem, extension = split_name(model)
    if extension == SMPS_INDEX or extension in SMPS_ROLE_OF:
        from treecrg.formats.smps.files import find_files

        return [model, dec, *find_files(model)]
    if dec is not None:
        return [model, dec]
    return [model, *(path for path in files_beside(model, [".dec"], stem) if split_name(path)[0] == stem)]
