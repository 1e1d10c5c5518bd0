"""The entry point: from a problem and settings to a checked result."""

import math
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import attrs

from treecrg.adapters.translation import Conversion, LibraryValues, conversion_of
from treecrg.errors import InputError
from treecrg.formats import read
from treecrg.formats.outputs import check_outputs
from treecrg.formats.paths import input_files
from treecrg.model.problem import Problem
from treecrg.run.config import load_settings
from treecrg.run.deferred import whole
from treecrg.run.guest import as_a_guest
from treecrg.run.result import Result, RunListener
from treecrg.run.runner import run
from treecrg.run.transformed import UserInput
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Record


def solve(
    problem: Problem | str | PathLike[str] | Any,
    *,
    config: str | PathLike[str] | None = None,
    log: bool = False,
    progress: Callable[[Record], object] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    certificate: str | PathLike[str] | None = None,
    initial: Any = None,
    fix: Any = None,
    **settings: Any,
) -> Result:
    """Solve a problem, the model in a file, or another library's model.

    Args:
        problem: From `Problem`, `read` or a scenario tree; a path, as the command takes it; or a model of
            Pyomo, PuLP, gurobipy, PySCIPOpt or highspy.
        config: A TOML file of settings, which the keywords override.
        log: Whether to print progress.
        progress: Called with the record of each round; a true answer stops the run.
        checkpoint: A file to save the run in, and to go on from if it exists.
        certificate: A file for a proof of the result, which `verify` checks.
        initial: A solution to start from, whole or in part: a `Result`, a solution file, or a mapping or
            pairs from names, variables or arrays of them to values.
        fix: Values to hold while the rest is solved, in the same forms.
        **settings: The command's flags with underscores, such as `time_limit=60` or `backend="scip"`.

    Raises:
        InputError: For a bad file or setting, or a backend that is not installed.
        SolverError: If a backend fails.
    """
    started = time.monotonic()
    conversion = conversion_of(problem)
    chosen = load_settings(
        config, ({"duals": True} if conversion and conversion.wants_duals else {}) | settings
    )
    if conversion is None:
        _require_own(problem)
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")
    saved, proof = _path("checkpoint", checkpoint), _path("certificate", certificate)
    user_input = UserInput(
        initial=_values("initial", initial),
        fix=_values("fix", fix),
        name_of=conversion.name_of if conversion else None,
    )
    if saved or proof:
        check_outputs([saved, proof], [_path("config", config), *_files_read(problem, user_input)])
    running = partial(
        run,
        settings=chosen,
        listener=_printer() if log else None,
        started=started,
        progress=progress,
        checkpoint=saved,
        certificate=proof,
        user_input=user_input,
    )
    with as_a_guest():
        if conversion is not None:
            return _converted(conversion, running, started, chosen.time_limit)
        return running(problem if isinstance(problem, Problem) else partial(read, problem))


def _require_own(problem: object) -> None:
    if not isinstance(problem, Problem | str | PathLike):
        raise InputError(
            "expected a Problem or the path of a model file, or a model of Pyomo, PuLP, gurobipy, PySCIPOpt "
            f"or highspy, not {type(problem).__name__}"
        )


def _files_read(problem: object, user_input: UserInput) -> list[Path | None]:
    model = input_files(Path(problem), None) if isinstance(problem, str | PathLike) else []
    return [*model, *(each for each in (user_input.initial, user_input.fix) if isinstance(each, Path))]


def _printer() -> RunListener:
    from treecrg.run.log import listener_for

    return listener_for(sys.stdout)


def _converted(
    conversion: Conversion,
    running: Callable[[Callable[[], Problem]], Result],
    started: float,
    seconds: float | None,
) -> Result:
    """Convert the model under the run's limits, and give it the solution."""
    deadline = math.inf if seconds is None else started + seconds

    def check() -> None:
        if time.monotonic() > deadline:
            raise Stopped

    try:
        result = running(partial(conversion.problem, check))
    finally:
        deadline = -math.inf  # After Ctrl-C or at the memory limit, the conversion may still be under way.
        translation = conversion.translation()
    if translation and translation.load and conversion.loads:
        translation.load(result.status, result.solution)
    if translation and translation.price and conversion.loads:
        translation.price(result.duals, whole(result._reduced_costs))
    if translation and result.solution is not None:
        result = attrs.evolve(result, solution=LibraryValues(result.solution, translation.name_of))
    return attrs.evolve(result, seconds=time.monotonic() - started)


def _values(keyword: str, given: object) -> object:
    if isinstance(given, Result):
        if given.solution is None:
            raise InputError(
                f"the result given as {keyword} ended as {given.status.value}, without a solution"
            )
        return given.solution
    if given is None or isinstance(given, str | PathLike):
        return _path(keyword, given)
    if not isinstance(given, Iterable):
        raise InputError(
            f"{keyword} must be a Result, the path of a solution file, or values by variable, "
            f"not {type(given).__name__}"
        )
    return given


def _path(keyword: str, value: object) -> Path | None:
    if value is None:
        return None
    if not isinstance(value, str | PathLike) or not fspath(value) or "\0" in fspath(value):
        raise InputError(f"{keyword} must be the path of a file, not {value!r}")
    return Path(value)
