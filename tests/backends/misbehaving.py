"""Engines for a child process, which has to import them."""

import os
import time

import numpy as np

from treecrg.backends.protocol import MipSolution, Outcome
from treecrg.errors import SolverError


class Deaf:
    def solve(self, search):
        search.progress.report(3.0, np.ones(2))
        time.sleep(3600)


class Dying:
    def solve(self, search):
        os._exit(7)


class Failing:
    def solve(self, search):
        raise SolverError("it gave up")


class Echoing:
    """It prints, as a solver's log does, and answers with the hint that it was given."""

    def solve(self, search):
        os.write(1, b"a line of the log\n")
        search.progress.report(1.0)
        return MipSolution(outcome=Outcome.OPTIMAL, bound=search.cutoff, solutions=[search.progress.hint()])
