"""treecrg as one of Pyomo's solvers."""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from pyomo.common.tee import TeeStream
from pyomo.opt import OptSolver

from treecrg.adapters.pyomo.results import load_into, solver_results
from treecrg.adapters.pyomo.translation import from_model
from treecrg.adapters.translation import Conversion
from treecrg.errors import InputError
from treecrg.model.spelling import suggestion

_LOGGER = logging.getLogger("pyomo.solvers")
_IDLE_KEYWORDS = ("keepfiles", "solnfile", "solver_io", "suffixes", "symbolic_solver_labels")
"""They concern the files of solvers that run as programs."""


class Solver(OptSolver):  # type: ignore[misc]
    """`options` holds keywords of `treecrg.solve`, and `result` is that of the last solve."""

    def __init__(self, solve: Callable[..., Any], version: str, **keywords: Any) -> None:
        super().__init__(**{"type": "treecrg", **keywords})
        self.result: Any = None
        self._solve = solve
        self._version = (*map(int, re.findall(r"\d+", version)), 0, 0, 0)[:4]
        self._capabilities.linear = self._capabilities.integer = True
        self._capabilities.sos1 = self._capabilities.sos2 = True

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        warmstart: bool = False,
        logfile: str | None = None,
        report_timing: bool = False,
        blocks: Any = None,
        **others: Any,
    ) -> Any:
        """Solve the model, and return Pyomo's `SolverResults`. `blocks` is as for `solve_pyomo`."""
        for keyword in others.keys() - set(_IDLE_KEYWORDS):
            known = (*_IDLE_KEYWORDS, *(self.solve.__kwdefaults__ or ()))
            raise InputError(f"unknown keyword {keyword!r}; {suggestion(keyword, known)}")
        settings = {**self.options, **(options or {})}
        settings |= self._options_string_to_dict(options_string)
        if "solver" in settings:  # From SolverFactory("treecrg:scip").
            settings.setdefault("backend", settings.pop("solver"))
        if timelimit is not None:
            settings["time_limit"] = timelimit
        self.result = None
        conversion = Conversion(partial(from_model, model, blocks=blocks), loads=False)
        if warmstart:
            settings.setdefault("initial", _current_values(conversion))
        log = settings.pop("log", False) or tee
        with _copying_output(logfile, log):
            self.result = self._solve(conversion, log=log or logfile is not None, **settings)
        translation = conversion.translation()
        for note in translation.problem.notes if translation and not log else ():
            _LOGGER.warning("treecrg: %s", note)
        if report_timing:
            print(f"      {self.result.seconds:6.2f} seconds required for solver")
        results = solver_results(self.result, translation)
        if load_solutions and translation and self.result.solution is not None:
            load_into(model, results, translation, self.result)
        return results


def _current_values(conversion: Conversion) -> Iterator[tuple[Any, Any]]:
    """Nothing is read until the model is converted, when it is known which variables it uses."""
    translation = conversion.translation()
    for variable in translation.variables if translation else ():
        if variable.value is not None:
            yield variable, variable.value


@contextmanager
def _copying_output(logfile: str | None, shown: bool) -> Iterator[None]:
    if logfile is None:
        yield
        return
    try:
        file = Path(logfile).open("w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write the log: {error.strerror}", logfile) from None
    with file, TeeStream(file, *([sys.stdout] if shown else [])) as both, redirect_stdout(both.STDOUT):
        yield
