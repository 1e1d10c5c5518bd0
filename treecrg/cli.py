"""The `treecrg` command. Each subcommand imports what it needs late, since start-up counts in a short run."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, TextIO

import numpy as np

from treecrg import flags, startup
from treecrg.core.model import Model
from treecrg.core.partition import Partition
from treecrg.core.problem import Problem
from treecrg.core.result import Result, Status
from treecrg.errors import InputError, TreecrgError
from treecrg.report import outputs
from treecrg.report.text import counted, emit, printable
from treecrg.startup import INTERRUPTED

BAD_INPUT = 2


def run() -> NoReturn:
    """The console entry."""
    startup.finish()
    status = main()
    for stream in (sys.stdout, sys.stderr):
        emit(stream, "")
    # An ordinary exit would wait for any solver thread that ignored its interrupt.
    os._exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    commands: dict[str, Callable[..., int]] = {"solve": _solve, "generate": _generate, "inspect": _inspect}
    try:
        given = flags.parse(arguments)
        return commands[given.pop("command")](**given)
    except SystemExit as shown_help:
        return int(shown_help.code or 0)
    except TreecrgError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _fail("error: the model does not fit in memory", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)


def _fail(message: str, status: int) -> int:
    emit(sys.stderr, f"treecrg: {printable(message)}\n")
    return status


def _solve(
    model: Path,
    dec: Path | None = None,
    config: Path | None = None,
    json: Path | None = None,
    solution: Path | None = None,
    **overrides: Any,
) -> int:
    started = time.monotonic()
    from treecrg.config import load_settings
    from treecrg.formats import read
    from treecrg.report.log import listener_for
    from treecrg.solve import run

    settings = load_settings(config, overrides)
    if json or solution:
        outputs.check_outputs([json, solution], [config, *_input_files(model, dec)])
    problem = read(model, dec)
    log = (
        sys.stderr
        if any(path and outputs.is_standard_output(path) for path in (json, solution))
        else sys.stdout
    )
    result = run(problem, settings, listener_for(log), started=started)
    try:
        if json:
            _write_json(result, json)
    finally:
        if solution:
            _write_solution(result, problem.model, solution, log)
    return INTERRUPTED if result.status is Status.INTERRUPTED else 0


def _write_json(result: Result, path: Path) -> None:
    from treecrg.report.files import json_text

    outputs.write_text(path, json_text(result))


def _write_solution(result: Result, model: Model, path: Path, log: TextIO) -> None:
    from treecrg.report.files import solution_text
    from treecrg.report.log import labelled

    if result.solution is not None:
        outputs.write_text(path, solution_text(result, model))
    else:
        fate = f"the earlier {path} was removed" if outputs.remove(path) else f"{path} was not written"
        emit(log, labelled({"solution": f"none, so {fate}"})[0] + "\n")


def _generate(family: str, out: Path, **arguments: Any) -> int:
    from treecrg import problems
    from treecrg.formats import write_dec, write_mps

    if out.name in ("", ".."):
        raise InputError("--out needs the start of a file's name, not a folder", out)
    mps, dec = Path(f"{out}.mps"), Path(f"{out}.dec")
    outputs.check_outputs([mps, dec])
    problem = getattr(problems, family.replace("-", "_"))(**arguments)
    model, partition = problem.model, problem.partition
    with outputs.replacing(mps) as mps_draft, outputs.replacing(dec) as dec_draft:
        write_mps(model, mps_draft)
        write_dec(model, partition, dec_draft)
    sizes = {"block": partition.names, "variable": model.variables, "row": model.rows}
    summary = ", ".join(counted(len(names), noun) for noun, names in sizes.items())
    emit(sys.stdout, printable(f"wrote {mps} and {dec}: {summary}") + "\n")
    return 0


def _inspect(
    model: Path, dec: Path | None = None, write_dec: Path | None = None, picture: Path | None = None
) -> int:
    from treecrg.core.settings import Settings
    from treecrg.formats import read
    from treecrg.report.inspection import describe
    from treecrg.report.picture import check_picture, write_picture
    from treecrg.solve import plan

    if picture:
        check_picture(picture)
    outputs.check_outputs([write_dec, picture], _input_files(model, dec))
    problem = read(model, dec)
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


def _input_files(model: Path, dec: Path | None) -> list[Path | None]:
    """The files that reading the model opens."""
    from treecrg.formats.paths import SMPS_INDEX, SMPS_ROLE_OF, files_beside, split_name

    stem, extension = split_name(model)
    if extension == SMPS_INDEX or extension in SMPS_ROLE_OF:
        from treecrg.formats.smps.files import find_files

        return [model, dec, *find_files(model)]
    if dec is not None:
        return [model, dec]
    return [model, *(path for path in files_beside(model, [".dec"], stem) if split_name(path)[0] == stem)]
