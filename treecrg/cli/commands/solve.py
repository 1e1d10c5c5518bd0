"""`treecrg solve`."""

import argparse
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from treecrg.analysis.stages import Stages
from treecrg.cli.flags import INTERRUPTED, add_file, add_model
from treecrg.errors import InputError
from treecrg.formats import outputs, read
from treecrg.formats.display import say
from treecrg.formats.paths import input_files
from treecrg.model.problem import Problem
from treecrg.report.files import json_pieces, solution_lines
from treecrg.run import runner
from treecrg.run.config import load_settings
from treecrg.run.log import listener_for
from treecrg.run.log.listener import labelled
from treecrg.run.result import Result
from treecrg.run.settings import CHOICES
from treecrg.run.transformed import UserInput
from treecrg.runtime.progress import Status

PURPOSE = "solve a model"

_SETTINGS: dict[str, tuple[type, str, str]] = {
    "method": (str, "NAME", "{choices} (default: auto, which chooses from the structure)"),
    "backend": (str, "NAME", "the solver underneath: {choices} (default: highs)"),
    "master_backend": (str, "NAME", "the backend of the master problem alone"),
    "pricing_backend": (str, "NAME", "the backend of the blocks' problems alone"),
    "separation_backend": (str, "NAME", "the backend of the separation problems alone"),
    "preset": (str, "NAME", "{choices} (default: fast)"),
    "encoding": (str, "NAME", "{choices} (default: auto)"),
    "sizing": (str, "NAME", "{choices}: whether CRG may choose blocks of its own (default: the preset's)"),
    "time_limit": (float, "S", "stop after so many seconds, reading included"),
    "memory_limit": (float, "GB", "shed what can be spared, then stop, at so many gigabytes"),
    "gap": (float, "G", "the relative gap that counts as optimal, as a fraction (default: 1e-6)"),
    "workers": (int, "N", "threads (default: all cores)"),
    "seed": (int, "N", "the seed of every random choice (default: 0)"),
    "scheduler": (str, "ADDRESS", "solve the blocks' problems on the workers of this Dask scheduler"),
    "risk": (float, "R", "the weight of the worst scenarios' mean (CVaR), from 0 to 1 (default: 0)"),
    "confidence": (float, "C", "the worst scenarios are those beyond this quantile (default: 0.9)"),
}
_RESULTS = {
    "json": "the result",
    "solution": "each variable's value, if there is a solution",
    "first_stage": "the first-stage decision as CSV, if there is a solution",
    "scenarios": "each scenario's probability and cost as CSV",
    "duals_table": "each row's dual as CSV, if there are duals; it implies --duals",
    "report": "an HTML page with the run's plots, settings and solution",
    "certificate": "a proof of the result that `treecrg verify` checks",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    settings = parser.add_argument_group("settings")
    for name, (kind, placeholder, purpose) in _SETTINGS.items():
        explained = purpose.format(choices=", ".join(CHOICES.get(name, ())))
        settings.add_argument(_flag(name), type=kind, metavar=placeholder, help=explained)
    settings.add_argument(
        "--option",
        dest="options",
        action="append",
        type=_option,
        metavar="NAME=VALUE",
        help="a parameter of the backend's own; may be repeated",
    )
    settings.add_argument("--vss", action="store_true", help="find the value of the stochastic solution too")
    settings.add_argument("--evpi", action="store_true", help="find the value of perfect information too")
    settings.add_argument("--duals", action="store_true", help="find each row's dual too, with integers held")
    add_file(settings, "--config", "a TOML file of settings, which the flags override")
    values = parser.add_argument_group("solution files to read")
    add_file(values, "--initial", "start from these values, whole or in part")
    add_file(values, "--fix", "hold these values, and solve the rest")
    files = parser.add_argument_group("outputs")
    for name, purpose in _RESULTS.items():
        add_file(files, _flag(name), f"write {purpose}")
    add_file(files, "--checkpoint", "save the run as it goes, and go on from this file if it exists")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def run(
    model: Path,
    dec: Path | None = None,
    omitted_values: str | None = None,
    config: Path | None = None,
    checkpoint: Path | None = None,
    initial: Path | None = None,
    fix: Path | None = None,
    **flags: Any,
) -> int:
    started = time.monotonic()
    files: dict[str, Path] = {kind: flags.pop(kind) for kind in _RESULTS if kind in flags}
    if "options" in flags:
        flags["options"] = dict(flags["options"])
    settings = load_settings(config, flags | ({"duals": True} if "duals_table" in files else {}))
    if paths := [*filter(None, (*files.values(), checkpoint))]:
        outputs.check_outputs(paths, [config, initial, fix, *input_files(model, dec)])
    log = sys.stderr if any(map(outputs.is_standard_output, paths)) else sys.stdout

    def source() -> Problem:
        problem = read(model, dec, omitted_values=omitted_values)
        for table in sorted(files.keys() & {"first_stage", "scenarios"}):
            Stages.of(problem, _flag(table))
        return problem

    try:
        result = runner.run(
            source,
            settings,
            listener_for(log),
            started,
            checkpoint=checkpoint,
            certificate=files.get("certificate"),
            user_input=UserInput(initial=initial, fix=fix),
            long_files=len(files.keys() & {"json", "solution", "scenarios", "report"}),
        )
    except InputError:  # A refused command touches no file.
        raise
    except BaseException:
        for path in files.values():
            _note(log, outputs.set_aside(path))
        raise
    # Callbacks run last first, and one that fails does not stop the others.
    with ExitStack() as writers:
        for kind, path in reversed(files.items()):
            if kind != "certificate":
                writers.callback(_replace, path, _writer(result, kind, path), result.objective is None, log)
    return INTERRUPTED if result.status is Status.INTERRUPTED else 0


def _writer(result: Result, kind: str, path: Path) -> Callable[[], object] | None:
    """None if the result has nothing of this kind."""
    if kind == "json":
        return lambda: outputs.write_text(path, json_pieces(result))
    if kind == "report":
        from treecrg.plots import write_report

        return lambda: write_report(result, path)
    if kind == "solution":
        return None if result._solution is None else lambda: outputs.write_text(path, solution_lines(result))
    if kind == "duals_table":
        return None if result._duals is None else lambda: result.write_csv(duals=path)
    has_table = result._solution if kind == "first_stage" else result._scenarios
    return (lambda: result.write_csv(**{kind: path})) if has_table else None


def _replace(path: Path, write: Callable[[], object] | None, lacks_solution: bool, log: TextIO) -> None:
    """An earlier file gives way only to a solution, and never stays to pass for this run's."""
    if write is None:
        lack = "there is no solution" if lacks_solution else "there is nothing for it"
        _note(log, outputs.set_aside(path) or f"{lack}, so {path} was not written")
        return
    if lacks_solution:
        _note(log, outputs.set_aside(path))
    try:
        write()
    except BaseException:
        _note(log, outputs.set_aside(path))
        raise


def _note(log: TextIO, text: str | None) -> None:
    if text:
        say(log, *labelled({"note": text}))
