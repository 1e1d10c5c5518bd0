"""Pyomo's expressions as linear rows."""

import math
from collections.abc import Iterable
from typing import Any, NoReturn

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.expr import EqualityExpression, InequalityExpression, LinearExpression, MonomialTermExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.standard_repn import generate_standard_repn

from treecrg.adapters.flat import Rows, interval, refuse
from treecrg.errors import InputError
from treecrg.model.conditions import Sos
from treecrg.model.expressions.printing import one_line

EVALUATION_ERRORS = (ValueError, TypeError, ArithmeticError)


class _NotLinear(ValueError):
    pass


class Forms:
    """Rows over `variables`, which grows as they use others. Fixed variables are constants."""

    def __init__(self, variables: list[Any]) -> None:
        self.variables = list({id(variable): variable for variable in variables}.values())
        self.rows = Rows()
        self.column = {id(variable): index for index, variable in enumerate(self.variables)}

    def add_constraint(self, constraint: Any) -> None:
        try:
            lower, constant, upper = self._add_relation(constraint)
        except EVALUATION_ERRORS as error:
            _explain(error, "constraint", constraint, constraint.body)
        # A side that is a named expression counts among the terms, so the constant may be infinite.
        lower = lower if lower == -math.inf else lower - constant
        upper = upper if upper == math.inf else upper - constant
        if not math.isfinite(constant) and (lower, upper) != (-math.inf, math.inf):
            raise InputError(f"constraint {constraint.name!r} has the constant {constant}")
        self.rows.close(lower, upper)

    def add_objective(self, objective: Any) -> float:
        """Its costs become a row. Returns its constant."""
        try:
            constant = 0.0 if objective is None else self._add(objective.expr, 1.0)
        except EVALUATION_ERRORS as error:
            _explain(error, "objective", objective, objective.expr)
        if not math.isfinite(constant):
            raise InputError(f"objective {objective.name!r} has the constant {constant}")
        self.rows.close(-math.inf, math.inf)
        return constant

    def ordered_set(self, name: str, kind: int, members: Iterable[tuple[Any, float]]) -> Sos:
        return Sos.weighted(name, kind, [(self._column_of(v), _number(weight)) for v, weight in members])

    def _add_relation(self, constraint: Any) -> tuple[float, float, float]:
        """It reads the two sides, as each of `body`, `lb` and `ub` would build a new expression."""
        relation = constraint.expr
        equal = type(relation) is EqualityExpression
        if not equal and type(relation) is not InequalityExpression:
            lower, upper = interval(constraint.lb, constraint.ub)
            return lower, self._add(constraint.body, 1.0), upper
        left, right = relation.args
        if _is_data(right):
            side, constant = _number(right), self._add(left, 1.0)
        elif _is_data(left):
            side = _number(left)
            return side, self._add(right, 1.0), side if equal else math.inf
        else:
            side, constant = 0.0, self._add(left, 1.0) + self._add(right, -1.0)
        return side if equal else -math.inf, constant, side

    def _add(self, expression: Any, sign: float) -> float:
        """Append the terms, and return the constant. Flat sums, the commonest case, are read directly."""
        if (kind := type(expression)) is LinearExpression:
            terms = expression.args
        elif kind is MonomialTermExpression or _is_data(expression) or expression.is_variable_type():
            terms = (expression,)
        else:
            return self._add_nested(expression, sign)
        constant, known, columns, values = 0.0, self.column, self.rows.columns, self.rows.values
        for term in terms:
            if type(term) is MonomialTermExpression:
                factor, variable = term.args
                if type(factor) is not float:
                    factor = _number(factor)
            elif id(term) in known or not _is_data(term):
                factor, variable = 1.0, term
            else:
                constant += _number(term)
                continue
            if variable.fixed:
                constant += factor * variable.value
            else:
                column = known.get(id(variable))
                columns.append(self._column_of(variable) if column is None else column)
                values.append(sign * factor)
        return sign * constant

    def _add_nested(self, expression: Any, sign: float) -> float:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise _NotLinear
        for factor, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
            self.rows.columns.append(self._column_of(variable))
            self.rows.values.append(sign * float(factor))
        return sign * float(terms.constant)

    def _column_of(self, variable: Any) -> int:
        if id(variable) not in self.column:
            self.variables.append(variable)
        return self.column.setdefault(id(variable), len(self.column))


def fixed_value(variable: Any) -> float:
    if variable.value is None or not math.isfinite(variable.value):
        raise InputError(f"variable {variable.name!r} is fixed, but its value is {variable.value}")
    return float(variable.value)


def unevaluable(error: Exception, kind: str, component: Any) -> InputError:
    """One line for an error of Pyomo's, such as that for a parameter with no value."""
    return InputError(f"{kind} {component.name!r} cannot be evaluated: {one_line(error)}")


def _explain(error: Exception, kind: str, component: Any, expression: Any) -> NoReturn:
    if isinstance(error, _NotLinear):
        degree = "quadratic" if expression.polynomial_degree() == 2 else "nonlinear"
        refuse(f"{kind} {component.name!r} is {degree}")
    for variable in identify_variables(expression):
        if variable.fixed:
            fixed_value(variable)
    raise unevaluable(error, kind, component) from None


def _is_data(term: Any) -> bool:
    return type(term) in native_numeric_types or not term.is_potentially_variable()


def _number(term: Any) -> float:
    return float(term if type(term) in native_numeric_types else value(term))
