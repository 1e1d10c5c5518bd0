"""Rewrites of the second stage that keep its cost at every whole first stage, and raise it between them.

Each works on all scenarios at once, from the matrix alone.
"""

from collections.abc import Callable

from treecrg.core.lshaped.form import Form
from treecrg.core.lshaped.tightening.dominance import bound_by_demand
from treecrg.core.lshaped.tightening.elastic import split_elastic_rows
from treecrg.core.lshaped.tightening.flows import bound_flows
from treecrg.core.lshaped.tightening.implied import imply_bounds
from treecrg.core.lshaped.tightening.pruning import prune
from treecrg.core.lshaped.tightening.switches import shrink_switched_rows, switch_bounds

STEPS: tuple[Callable[[Form], Form], ...] = (
    bound_flows,
    imply_bounds,
    prune,
    bound_by_demand,
    split_elastic_rows,
    switch_bounds,
    shrink_switched_rows,
    prune,
)
