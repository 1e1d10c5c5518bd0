"""Which pairs of runs contradict each other."""

import pytest

from tests.study.bench.samples import instance, made_up
from treecrg.study.bench.study import Contradiction, Referee


def check(*runs):
    referee = Referee()
    for run in runs:
        referee.check(run)


@pytest.mark.parametrize(("problem", "sign"), [("dominating-set", 1), ("stable-set", -1)])
def test_a_bound_past_a_solution(problem, sign):
    """In either sense and either order. Tolerance, or another instance, is no contradiction."""
    finder = made_up("vertex", instance(problem), "time_limit", objective=sign * 10, bound=sign * 5)

    def prover(bound, seed=0):
        return made_up("hybrid", instance(problem, seed=seed), "time_limit", bound=sign * bound)

    check(finder, prover(10 + 1e-6), prover(11, seed=1), made_up("monomial", instance(problem), "crashed"))
    for runs in ((finder, prover(10.01)), (prover(10.01), finder)):
        with pytest.raises(
            Contradiction, match=r"hybrid proved a bound of -?10.01, but vertex found .* -?10$"
        ):
            check(*runs)


@pytest.mark.parametrize(
    ("status", "other", "agree"),
    [
        ("infeasible", {"status": "infeasible"}, True),
        ("infeasible", {"status": "time_limit", "bound": 3}, True),
        ("infeasible", {"status": "time_limit", "objective": 3}, False),
        ("infeasible", {"status": "unbounded"}, False),
        ("unbounded", {"status": "time_limit", "objective": 3}, True),
        ("unbounded", {"status": "time_limit", "bound": 3}, False),
    ],
)
def test_infeasible_and_unbounded(status, other, agree):
    runs = made_up("vertex", status=status), made_up("hybrid", **other)
    if agree:
        check(*runs)
    else:
        with pytest.raises(Contradiction, match=f"vertex found it {status}"):
            check(*runs)
