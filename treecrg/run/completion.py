"""Completes a start of a large linear program in stages, by solving it with those values held."""

from contextlib import suppress

import attrs
import numpy as np

from treecrg.analysis.conflict import SHARE_OF_TIME
from treecrg.analysis.fixing import holding
from treecrg.analysis.start import GAP
from treecrg.backends.protocol import Backends, Outcome
from treecrg.errors import SolverError
from treecrg.model.problem import Problem, flat_problem
from treecrg.numerics.arrays import Floats
from treecrg.run.measures import Share
from treecrg.run.planning import plan
from treecrg.run.portfolio.entrants import run_planned
from treecrg.run.settings import Settings
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.runtime.monitor import Monitor


def completed(
    problem: Problem, settings: Settings, backends: Backends, budget: Budget, held: Floats
) -> tuple[Outcome, Floats]:
    """`OPTIMAL` stands for any completion. NaN is a value left open."""
    program = problem.model.program
    if np.isnan(held[program.lower < program.upper]).all():
        return Outcome.LIMIT, held
    model = attrs.evolve(problem.model, program=holding(program, held))
    chosen = plan(flat_problem(model, problem.partition), settings)
    monitor = Monitor(chosen.presolved, Share(budget, SHARE_OF_TIME), max(GAP, settings.gap))
    try:
        with suppress(Stopped, SolverError, UnboundedBlock):
            run_planned(chosen, backends, monitor, None)
    except Infeasible:
        return Outcome.INFEASIBLE, held
    finally:
        monitor.budget.close(wait=False)
    return (Outcome.OPTIMAL, monitor.solution) if monitor.has_solution else (Outcome.LIMIT, held)
