"""Path inequalities for stocks that switched supplies fill (Van Roy and Wolsey 1987), as in lot sizing.

Along balances k to l, the demand before the first open switch must come from the other inflows:
`other inflows + sum(demand[t..l] * switch[t]) >= demand[k..l]`.
"""

import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import frequencies, incidence, sizes
from treecrg.subproblems.recourse.form import NO_INDICATOR, Form

_LONGEST_PATH = 4


def cover_demands(form: Form) -> Form:
    second, width = form.second, len(form.second.cost)
    equations = second.matrix[second.row_lower == second.row_upper]
    if not form.first.binary.any() or frequencies(equations).max(initial=0) < 2:
        return form
    covers, demands = _path_inequalities(form)
    if not len(demands):
        return form
    return form.strengthened().with_second(
        matrix=sparse.vstack([second.matrix, covers[:, :width]], format="csr"),
        links=sparse.vstack([second.links, covers[:, width:]], format="csr"),
        row_lower=np.append(second.row_lower, demands),
        row_upper=np.append(second.row_upper, np.full(len(demands), np.inf)),
    )


def _path_inequalities(form: Form) -> tuple[sparse.csr_array, Floats]:
    """Their rows over both stages' columns, and their sides, for all paths at once and length by length."""
    balances, demands, switch = _balances(form)
    inflows, stocks = balances.maximum(0), (-balances).maximum(0)
    switched = np.flatnonzero(switch != NO_INDICATOR)
    switches = inflows.sign() @ incidence(switched, switch[switched], (len(switch), len(switch)))
    others = _scaled(switch == NO_INDICATOR, inflows.T.tocsr()).T.tocsr()
    # A stock leads to the one balance that it flows into. Its ratio makes it cancel in their sum.
    is_stock = frequencies(others) == 1
    is_stock[len(form.second.cost) :] = False
    stocks = _scaled(is_stock, stocks.T.tocsr()).T.tocsr()
    ratios = sparse.csr_array(stocks @ others.astype(float).power(-1).T) if others.nnz else stocks[:, :0]
    leads = sizes(ratios) > 0
    rows = np.union1d(np.flatnonzero(leads), ratios.indices)
    inflow, opened, total, factor = others[rows], switches[rows], demands[rows], np.ones(len(rows))
    cover, found = _scaled(total, opened), []
    for _ in range(_LONGEST_PATH):
        found.append((sparse.csr_array(inflow + cover)[total > 0], total[total > 0]))
        kept = np.flatnonzero(leads[rows])
        last = rows[kept]
        rows, factor = ratios[last].indices, factor[kept] * ratios[last].data
        entering = others[rows] - others[rows].multiply(stocks[last].sign())
        inflow, opened = inflow[kept] + _scaled(factor, entering), opened[kept] + switches[rows]
        total, cover = (
            total[kept] + factor * demands[rows],
            cover[kept] + _scaled(factor * demands[rows], opened),
        )
    covers, sides = zip(*found, strict=True)
    return sparse.vstack(covers, format="csr"), np.concatenate(sides)


def _balances(form: Form) -> tuple[sparse.csr_array, Floats, Indices]:
    """The equations `inflows - stock == demand` with a switched inflow, and each column's switch."""
    second, first, width = form.second, form.first, len(form.second.cost)
    rows = np.flatnonzero(second.row_lower == second.row_upper)
    joint, switch = second.restricted(rows, slice(None)).beside(first), _switches(first)
    switch = np.append(np.where(second.upper[0] == 0, second.indicator, NO_INDICATOR), switch)
    switch[switch != NO_INDICATOR] += width
    signs = np.sign(joint.matrix.sign() @ (switch != NO_INDICATOR))
    balances, demands = _scaled(signs, joint.matrix), signs * joint.row_upper
    fits = (signs != 0) & (demands >= 0) & (abs(balances) @ (joint.lower < 0) == 0)
    fits &= (balances < 0).sum(axis=1) <= 1
    return balances[fits], demands[fits], switch


def _switches(first: Program) -> Indices:
    """For each variable of the first stage, a binary that holds it at or below 0 when it is 0 itself."""
    switch = np.full(first.num_columns, NO_INDICATOR)
    for sign, side in ((1.0, first.row_upper), (-1.0, first.row_lower)):
        pairs = sign * first.matrix[(sizes(first.matrix) == 2) & (side == 0)]
        columns, entries = pairs.indices.reshape(-1, 2), pairs.data.reshape(-1, 2)
        fits = np.sign(entries).prod(axis=1) < 0
        held, binary = columns[fits][entries[fits] > 0], columns[fits][entries[fits] < 0]
        switch[held[first.binary[binary]]] = binary[first.binary[binary]]
    return switch


def _scaled(factors: Floats | Flags, rows: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(factors.astype(float)) @ rows)
