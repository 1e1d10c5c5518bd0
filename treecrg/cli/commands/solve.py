"""`treecrg solve`."""

import argparse
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from treecrg.cli.flags import add_file, add_model
from treecrg.cli.startup import INTERRUPTED
from treecrg.formats import outputs
from treecrg.formats.display import emit
from treecrg.formats.inputs import input_files
from treecrg.model.problem import Problem
from treecrg.run.result import Result
from treecrg.run.settings import CHOICES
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


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    settings = parser.add_argument_group("settings")
    for name, (kind, placeholder, purpose) in _SETTINGS.items():
        explained = purpose.format(choices=", ".join(CHOICES.get(name, ())))
        settings.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=explained)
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
    add_file(settings, "--config", "a TOML file of settings, which the flags override")
    values = parser.add_argument_group("solution files to read")
    add_file(values, "--initial", "start from these values, whole or in part")
    add_file(values, "--fix", "hold these values, and solve the rest")
    files = parser.add_argument_group("outputs")
    add_file(files, "--json", "write the result")
    add_file(files, "--solution", "write each variable's value, if there is a solution")
    add_file(files, "--first-stage", "write the first-stage decision as CSV, if there is a solution")
    add_file(files, "--scenarios", "write each scenario's probability and cost as CSV")
    add_file(files, "--report", "write an HTML page with the run's plots, settings and solution")
    add_file(files, "--checkpoint", "save the run as it goes, and go on from this file if it exists")
    add_file(files, "--certificate", "write a proof of the result that `treecrg verify` checks")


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
    json: Path | None = None,
    solution: Path | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    certificate: Path | None = None,
    initial: Path | None = None,
    fix: Path | None = None,
    first_stage: Path | None = None,
    scenarios: Path | None = None,
    **overrides: Any,
) -> int:
    started = time.monotonic()
    from treecrg.analysis.stages import Stages
    from treecrg.formats import read
    from treecrg.run.config import load_settings
    from treecrg.run.log.listener import listener_for
    from treecrg.run.runner import run as solve
    from treecrg.run.transformed import UserInput

    if "options" in overrides:
        overrides["options"] = dict(overrides["options"])
    settings = load_settings(config, overrides)
    if paths := [*filter(None, (json, solution, report, checkpoint, certificate, first_stage, scenarios))]:
        outputs.check_outputs(paths, [config, initial, fix, *input_files(model, dec)])
    log = sys.stderr if any(map(outputs.is_standard_output, paths)) else sys.stdout

    def source() -> Problem:
        problem = read(model, dec, omitted_values=omitted_values)
        if first_stage or scenarios:
            Stages.of(problem, "--first-stage" if first_stage else "--scenarios")
        return problem

    result = solve(
        source,
        settings,
        listener_for(log),
        started,
        checkpoint=checkpoint,
        certificate=certificate,
        user_input=UserInput(initial=initial, fix=fix),
    )
    _write_all(
        result, log, json=json, solution=solution, first_stage=first_stage, scenarios=scenarios, report=report
    )
    return INTERRUPTED if result.status is Status.INTERRUPTED else 0


def _write_all(result: Result, log: TextIO, **files: Path | None) -> None:
    # Callbacks run last first, and one that fails does not stop the others.
    with ExitStack() as writers:
        for kind, path in reversed(files.items()):
            if path:
                writers.callback(_write, result, kind.replace("_", " "), path, log)


def _write(result: Result, kind: str, path: Path, log: TextIO) -> None:
    from treecrg.report.files import json_text, solution_text
    from treecrg.run.log.listener import labelled

    if kind == "json":
        outputs.write_text(path, json_text(result))
    elif kind == "report":
        from treecrg.plots import write_report

        write_report(result, path)
    elif kind == "solution" and result.solution is not None:
        outputs.write_text(path, solution_text(result))
    elif kind == "first stage" and result.solution:
        result.write_csv(first_stage=path)
    elif kind == "scenarios" and result.scenarios:
        result.write_csv(scenarios=path)
    else:  # An earlier run's file must not pass for this one's.
        fate = f"the earlier {path} was removed" if outputs.remove(path) else f"{path} was not written"
        emit(log, labelled({kind: f"none, so {fate}"})[0] + "\n")
