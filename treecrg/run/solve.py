"""The entry point: from a problem and settings to a checked result."""

import sys
import time
from collections.abc import Callable
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from treecrg.core.progress import Record
from treecrg.errors import InputError
from treecrg.formats import read
from treecrg.formats.inputs import input_files
from treecrg.formats.outputs import check_outputs
from treecrg.model.problem import Problem
from treecrg.run.config import load_settings
from treecrg.run.result import Result
from treecrg.run.runner import run


def solve(
    problem: Problem | str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    log: bool = False,
    progress: Callable[[Record], object] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    certificate: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Solve a problem, or the model in a file.

    Args:
        problem: From `Problem`, `read` or a scenario tree; or a path, as the command takes it.
        config: A TOML file of settings, which the keywords override.
        log: Whether to print progress.
        progress: Called with the record of each round; a true answer stops the run.
        checkpoint: A file to save the run in, and to go on from if it exists.
        certificate: A file for a proof of the result, which `verify` checks.
        **settings: The command's flags with underscores, such as `time_limit=60` or `backend="scip"`.

    Raises:
        InputError: For a bad file or setting, or a backend that is not installed.
        SolverError: If a backend fails.
    """
    started = time.monotonic()
    chosen = load_settings(config, settings)
    if not isinstance(problem, Problem | str | PathLike):
        raise InputError(f"expected a Problem or the path of a model file, not {type(problem).__name__}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")
    saved, proof = _path("checkpoint", checkpoint), _path("certificate", certificate)
    if saved or proof:
        inputs = [] if isinstance(problem, Problem) else input_files(Path(problem), None)
        check_outputs([saved, proof], [_path("config", config), *inputs])
    listener = None
    if log:
        from treecrg.run.log.listener import listener_for

        listener = listener_for(sys.stdout)
    source = problem if isinstance(problem, Problem) else partial(read, problem)
    return run(source, chosen, listener, started, progress=progress, checkpoint=saved, certificate=proof)


def _path(keyword: str, value: object) -> Path | None:
    if value is None:
        return None
    if not isinstance(value, str | PathLike) or not fspath(value) or "\0" in fspath(value):
        raise InputError(f"{keyword} must be the path of a file, not {value!r}")
    return Path(value)
