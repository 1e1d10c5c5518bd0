"""From a block's rows and objective, single or in arrays, to its model."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from numbers import Real
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.algebra import (
    Array,
    Expression,
    Linear,
    Row,
    Rows,
    Variable,
    as_array,
    flattened,
    to_expression,
)
from treecrg.model.expressions.terms import Terms, indexed_names, stacked
from treecrg.model.model import Model, build_model
from treecrg.numerics.arrays import Floats, Indices


def model_of(rows: Mapping[str, Any], objective: object) -> tuple[Model, int]:
    """A minimised model, and how many variables come before the idle ones, which only met zeros."""
    if isinstance(objective, Linear | Real) and not any(isinstance(row, Rows) for row in rows.values()):
        # Several times quicker on small blocks, of which a scenario tree can have very many.
        model = model_from_rows(rows, to_expression(objective))
        return model, len(model.variables)
    return _model_from_arrays(rows, as_array(objective))


def model_from_rows(rows: Mapping[str, Row], objective: Expression, first: Iterable[Variable] = ()) -> Model:
    """A minimised model whose variables are those of `first`, then the others in order of appearance."""
    known: dict[str, tuple[int, Variable]] = {}

    def position(variable: Variable) -> int:
        index, seen = known.setdefault(variable.name, (len(known), variable))
        if seen is not variable and attrs.astuple(seen) != attrs.astuple(variable):
            raise InputError(f"two variables named {variable.name!r} differ in type or bounds")
        return index

    for variable in first:
        position(variable)
    starts, columns, values = [0], list[int](), list[float]()
    for name, row in rows.items():
        if not isinstance(row, Row):
            raise _not_a_row(name, row)
        columns.extend(map(position, row.terms))
        values.extend(row.terms.values())
        starts.append(len(columns))
    costed = np.array([position(variable) for variable in objective.terms], dtype=int)
    variables = [variable for _, variable in known.values()]
    return build_model(
        variables=list(known),
        rows=list(rows),
        cost=np.bincount(costed, list(objective.terms.values()), len(known)),
        lower=[variable.lower for variable in variables],
        upper=[variable.upper for variable in variables],
        integer=[variable.integer for variable in variables],
        matrix=sparse.csr_array((values, columns, starts), shape=(len(rows), len(known))),
        row_lower=[row.lower for row in rows.values()],
        row_upper=[row.upper for row in rows.values()],
        constant=objective.constant,
    )


def _model_from_arrays(rows: Mapping[str, Row | Rows], objective: Array) -> tuple[Model, int]:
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
                raise _not_a_row(name, row)
        if single:
            terms = Terms.of_sums([row.terms for row in single.values()], [0.0] * len(single))
            lower, upper = np.array([(row.lower, row.upper) for row in single.values()], dtype=float).T
            yield list(single), terms, lower, upper


def _not_a_row(name: str, given: object) -> InputError:
    return InputError(f"row {name!r} is {reprlib.repr(given)}, not a comparison of expressions")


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
