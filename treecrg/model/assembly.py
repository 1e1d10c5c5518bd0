"""From a block's rows and objective, single or in arrays, to its model."""

import reprlib
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.arrays import Floats, Indices
from treecrg.model.expressions import Expression, Row
from treecrg.model.model import Model, build_model
from treecrg.model.shaped import Array, Rows, flattened
from treecrg.model.terms import Terms, indexed_names, stacked


def assemble(rows: Mapping[str, Row | Rows], objective: Array) -> tuple[Model, int]:
    """A minimised model, and how many variables come before the idle ones, which only met zeros."""
    if objective.size != 1:
        raise InputError(f"the objective has the shape {objective.shape}; make it one expression with .sum()")
    groups = list(_groups(rows))
    terms = stacked([*(group[1] for group in groups), flattened(objective)])
    used, matrix = terms.narrowed()
    names, domains = terms.columns.described(used)
    if len(terms.idle):
        idle_names, idle_domains = terms.columns.described(np.setdiff1d(terms.idle, used))
        names, domains = names + idle_names, np.vstack([domains, idle_domains])
    variables, column, domains = _merged(names, domains)
    indices, data, starts = column[matrix.indices], matrix.data, matrix.indptr[:-1]
    end = starts[-1]
    model = build_model(
        variables=variables,
        rows=[name for group in groups for name in group[0]],
        cost=np.bincount(indices[end:], data[end:], len(variables)),
        lower=domains[:, 0],
        upper=domains[:, 1],
        integer=domains[:, 2],
        matrix=sparse.csr_array((data[:end], indices[:end], starts), (len(starts) - 1, len(variables))),
        row_lower=np.concatenate([[], *(group[2] for group in groups)]),
        row_upper=np.concatenate([[], *(group[3] for group in groups)]),
        constant=terms.constant[-1],
        variables_differ=True,
    )
    return model, int(indices.max(initial=-1)) + 1


def _groups(rows: Mapping[str, Row | Rows]) -> Iterator[tuple[list[str], Terms, Floats, Floats]]:
    """The names, terms and sides of each array of rows, and of each run of single rows."""
    for _, run in groupby(rows.items(), lambda item: isinstance(item[1], Rows)):
        single: dict[str, Row] = {}
        for name, row in run:
            if isinstance(row, Rows):
                terms = flattened(row.body)
                yield indexed_names(name, row.body.shape), terms, *row.sides(terms.constant)
            elif isinstance(row, Row):
                single[name] = row
            else:
                raise InputError(f"row {name!r} is {reprlib.repr(row)}, not a comparison of expressions")
        if single:
            terms = Terms.of_expressions([Expression(row.terms) for row in single.values()])
            lower, upper = np.array([(row.lower, row.upper) for row in single.values()], dtype=float).T
            yield list(single), terms, lower, upper


def _merged(names: list[str], domains: Floats) -> tuple[list[str], Indices, Floats]:
    """The distinct names, the place of each given one among them, and their domains."""
    if len(set(names)) == len(names):
        return names, np.arange(len(names)), domains
    index: dict[str, int] = {}
    column = np.array([index.setdefault(name, len(index)) for name in names])
    kept = domains[np.unique(column, return_index=True)[1]]
    for at in np.flatnonzero((domains != kept[column]).any(axis=1)):
        raise InputError(f"two variables named {names[at]!r} differ in type or bounds")
    return list(index), column, kept
