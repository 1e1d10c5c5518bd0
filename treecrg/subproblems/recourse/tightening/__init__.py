"""Rewrites of the second stage that keep its cost at every integer first stage, and raise it between them.

Each works on all scenarios at once, from the matrix alone.
"""

from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.elastic import split_elastic_rows
from treecrg.subproblems.recourse.tightening.implied import bound_by_demand, bound_flows, imply_bounds, prune
from treecrg.subproblems.recourse.tightening.stocks import cover_demands
from treecrg.subproblems.recourse.tightening.variable_bounds import derive_variable_bounds, shrink_big_ms

_EVERYWHERE = (bound_flows, imply_bounds, prune, bound_by_demand)
_AT_INTEGER_POINTS = (split_elastic_rows, derive_variable_bounds, shrink_big_ms, cover_demands)


def tightened(form: Form, budget: Budget) -> Form:
    for step in (*_EVERYWHERE, *_AT_INTEGER_POINTS, prune):
        budget.check()
        form = step(form)
    return form
