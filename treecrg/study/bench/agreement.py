"""Exact methods must agree: no run's bound may rule out what another run found on the same instance."""

import math
from collections import defaultdict

from treecrg.errors import TreecrgError
from treecrg.formats.display import number
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime.progress import Status
from treecrg.study.bench.job import Run


class Contradiction(TreecrgError):
    """Two runs cannot both be right."""


class Referee:
    def __init__(self) -> None:
        self._seen: dict[str, list[Run]] = defaultdict(list)

    def check(self, run: Run) -> None:
        """Raise `Contradiction` if the run and an earlier one disagree."""
        name = run.job.instance.name
        self._seen[name].append(run)
        for other in self._seen[name]:
            for prover, finder in ((run, other), (other, run)):
                least, most = _interval(prover)[0], _interval(finder)[1]
                # A solution may miss several rows, each by the tolerance.
                is_close = math.isclose(least, most, rel_tol=FEASIBILITY, abs_tol=10 * FEASIBILITY)
                if least > most and not is_close:
                    raise Contradiction(
                        f"on {name}, {_claim(prover, 'proved a bound of', prover.bound)}, "
                        f"but {_claim(finder, 'found a solution of value', finder.objective)}"
                    )


def _interval(run: Run) -> tuple[float, float]:
    """Where the run says that the optimum lies, as minimised."""
    if run.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        optimum = math.inf if run.status == Status.INFEASIBLE else -math.inf
        return optimum, optimum
    sign = 1 if run.job.instance.sense == "min" else -1
    return (
        -math.inf if run.bound is None else sign * run.bound,
        math.inf if run.objective is None else sign * run.objective,
    )


def _claim(run: Run, deed: str, value: float | None) -> str:
    return f"{run.job.label} " + (f"found it {run.status}" if value is None else f"{deed} {number(value)}")
