"""`treecrg solve`."""

import argparse
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from treecrg.cli.flags import add_file, add_model
from treecrg.cli.startup import INTERRUPTED
from treecrg.core.progress import Status
from treecrg.formats import outputs
from treecrg.formats.display import emit
from treecrg.formats.inputs import input_files
from treecrg.run.result import Result
from treecrg.run.settings import CHOICES

PURPOSE = "solve a model"

_SETTINGS: dict[str, tuple[type, str, str]] = {
    "method": (str, "NAME", "{choices} (default: auto, which chooses from the structure)"),
    "backend": (str, "NAME", "the solver underneath: {choices} (default: highs)"),
    "master_backend": (str, "NAME", "the backend of the master problem alone"),
    "pricing_backend": (str, "NAME", "the backend of the blocks' problems alone"),
    "separation_backend": (str, "NAME", "the backend of the separation problems alone"),
    "preset": (str, "NAME", "{choices} (default: fast)"),
    "encoding": (str, "NAME", "{choices} (default: auto)"),
    "time_limit": (float, "S", "stop after so many seconds, reading included"),
    "memory_limit": (float, "GB", "shed what can be spared, then stop, at so many gigabytes"),
    "gap": (float, "G", "the relative gap that counts as optimal, as a fraction (default: 1e-6)"),
    "workers": (int, "N", "threads (default: all cores)"),
    "seed": (int, "N", "the seed of every random choice (default: 0)"),
    "scheduler": (str, "ADDRESS", "solve the blocks' problems on the workers of this Dask scheduler"),
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    settings = parser.add_argument_group("settings")
    for name, (kind, placeholder, purpose) in _SETTINGS.items():
        explained = purpose.format(choices=", ".join(CHOICES.get(name, ())))
        settings.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=explained)
    add_file(settings, "--config", "a TOML file of settings, which the flags override")
    files = parser.add_argument_group("outputs")
    add_file(files, "--json", "write the result")
    add_file(files, "--solution", "write each variable's value, if there is a solution")
    add_file(files, "--report", "write an HTML page with the run's plots, settings and solution")
    add_file(files, "--checkpoint", "save the run as it goes, and go on from this file if it exists")
    add_file(files, "--certificate", "write a proof of the result that `treecrg verify` checks")


def run(
    model: Path,
    dec: Path | None = None,
    omitted_values: str | None = None,
    config: Path | None = None,
    json: Path | None = None,
    solution: Path | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    certificate: Path | None = None,
    **overrides: Any,
) -> int:
    started = time.monotonic()
    from treecrg.formats import read
    from treecrg.run.config import load_settings
    from treecrg.run.log.listener import listener_for
    from treecrg.run.runner import run as solve

    settings = load_settings(config, overrides)
    paths = [path for path in (json, solution, report, checkpoint, certificate) if path]
    if paths:
        outputs.check_outputs(paths, [config, *input_files(model, dec)])
    log = sys.stderr if any(map(outputs.is_standard_output, paths)) else sys.stdout
    source = partial(read, model, dec, omitted_values=omitted_values)
    result = solve(
        source, settings, listener_for(log), started, checkpoint=checkpoint, certificate=certificate
    )
    # Callbacks run last first, and one that fails does not stop the others.
    with ExitStack() as writers:
        if report:
            writers.callback(_write_report, result, report)
        if solution:
            writers.callback(_write_solution, result, solution, log)
        if json:
            writers.callback(_write_json, result, json)
    return INTERRUPTED if result.status is Status.INTERRUPTED else 0


def _write_report(result: Result, path: Path) -> None:
    from treecrg.plots import write_report

    write_report(result, path)


def _write_json(result: Result, path: Path) -> None:
    from treecrg.report.files import json_text

    outputs.write_text(path, json_text(result))


def _write_solution(result: Result, path: Path, log: TextIO) -> None:
    from treecrg.report.files import solution_text
    from treecrg.run.log.listener import labelled

    if result.solution is not None:
        outputs.write_text(path, solution_text(result))
    else:
        fate = f"the earlier {path} was removed" if outputs.remove(path) else f"{path} was not written"
        emit(log, labelled({"solution": f"none, so {fate}"})[0] + "\n")
