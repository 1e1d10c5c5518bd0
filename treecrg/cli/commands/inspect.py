"""`treecrg inspect`."""

import argparse
import sys
from pathlib import Path

from treecrg import formats
from treecrg.cli.flags import add_file, add_model
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import emit
from treecrg.formats.paths import input_files, is_smps

PURPOSE = "show a model's blocks and the method that would run"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_file(parser, "--write-dec", "write the blocks as a .dec file")
    add_file(parser, "--picture", "draw the tree and the matrix, as .png, .svg or .pdf")


def run(
    model: Path,
    dec: Path | None = None,
    write_dec: Path | None = None,
    picture: Path | None = None,
    omitted_values: str | None = None,
) -> int:
    from treecrg.report.inspection import plan_text
    from treecrg.report.picture import check_picture, write_picture
    from treecrg.report.problem import blocks_of
    from treecrg.run.planning import plan
    from treecrg.run.settings import Settings

    if picture:
        check_picture(picture)
    if write_dec and is_smps(model):
        raise InputError("--write-dec does not apply to SMPS, whose blocks are its scenario tree", model)
    outputs.check_outputs([write_dec, picture], input_files(model, dec))
    problem = formats.read(model, dec, omitted_values=omitted_values)
    chosen = plan(problem, Settings())
    emit(sys.stdout, plan_text(chosen))
    if write_dec:
        with outputs.replacing(write_dec) as draft:
            formats.write_dec(problem.model, blocks_of(problem), draft)
    if picture:
        write_picture(chosen.blocks, problem.model.name or model.name, picture)
    return 0
