"""`treecrg inspect`."""

import argparse
import sys
from pathlib import Path

import numpy as np

from treecrg.cli.flags import add_file, add_model
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import emit
from treecrg.formats.inputs import input_files
from treecrg.formats.paths import is_smps
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem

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
    from treecrg.formats import read
    from treecrg.report.inspection import describe
    from treecrg.report.picture import check_picture, write_picture
    from treecrg.run.planning import plan
    from treecrg.run.settings import Settings

    if write_dec and is_smps(model):
        raise InputError("--write-dec does not apply to SMPS, whose blocks are its scenario tree", model)
    if picture:
        check_picture(picture)
    outputs.check_outputs([write_dec, picture], input_files(model, dec))
    problem = read(model, dec, omitted_values=omitted_values)
    chosen = plan(problem, Settings())
    emit(sys.stdout, describe(problem, chosen.tree, chosen.method, chosen.reason, chosen.pricers))
    if write_dec:
        _write_blocks(problem, write_dec)
    if picture:
        write_picture(chosen.tree, problem.model.name or model.name, picture)
    return 0


def _write_blocks(problem: Problem, path: Path) -> None:
    from treecrg.formats import write_dec
    from treecrg.structure import detect

    model = problem.model
    whole = Partition(names=["model"], row_block=np.zeros(len(model.rows), dtype=int), source="detected")
    with outputs.replacing(path) as draft:
        write_dec(model, problem.partition or detect(model) or whole, draft)
