"""Subproblems that go to the kernels get the answers that a MIP solver gives."""

import math

import attrs
import numpy as np
import pytest
from scipy import sparse

from tests.instances import assert_solved, reference_optimum
from treecrg import solve
from treecrg.backends import load
from treecrg.backends.protocol import MipOptions, Outcome
from treecrg.problems import dominating_set, stable_set
from treecrg.runtime.budget import Budget
from treecrg.subproblems.kernel_backend import KernelBackend

FAMILIES = [stable_set, dominating_set]


class NoMips:
    name, version = "none", "0"

    def mip(self, *_, **__):
        raise AssertionError("the kernel should have solved this")


def subproblem(family, seed):
    """One graph with fractional costs, and rows shifted as a fixed boundary shifts them."""
    rng = np.random.default_rng(seed)
    program = family("star", 0, blocks=1, nodes=22, edges=45, seed=seed).model.program
    shift = rng.random(program.num_rows) < 0.08
    cost = program.cost * rng.uniform(-0.3, 2, 22)
    return attrs.evolve(
        program, cost=cost, row_lower=program.row_lower - shift, row_upper=program.row_upper - shift
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_agrees_with_the_backend_and_honours_a_cutoff(family, seed):
    program = subproblem(family, seed)
    optimum, mip = load("highs").mip(program).solve().bound, KernelBackend(NoMips(), Budget()).mip(program)
    for cutoff in (math.inf, optimum + 0.01):
        found = mip.solve(MipOptions(cutoff=cutoff))
        assert found.outcome is Outcome.OPTIMAL and program.is_feasible(found.solutions[0])
        assert [found.bound, program.cost @ found.solutions[0]] == pytest.approx([optimum] * 2, abs=1e-6)
    found = mip.solve(MipOptions(cutoff=optimum - 0.5))
    assert (found.outcome, found.bound) == (Outcome.INFEASIBLE, pytest.approx(optimum - 0.5))


def test_an_edit_is_not_lost():
    mip = KernelBackend(load("highs"), Budget()).mip(subproblem(stable_set, 0))
    mip.add_rows(sparse.csr_array(np.ones((1, 22))), np.array([2.0]), np.array([2.0]))
    assert mip.solve().solutions[0].sum() == 2


@pytest.mark.parametrize("family", FAMILIES)
def test_lshaped_with_kernels_finds_the_optimum(family):
    problem = family("star", 5, blocks=4, nodes=24, edges=70, weighted=True, seed=3)
    assert_solved(problem, solve(problem, method="lshaped"), reference_optimum(problem))
