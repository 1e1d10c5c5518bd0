"""The linear content of one Pyomo model. Anything else in it is refused by name."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs

from treecrg.errors import InputError
from treecrg.model.model import Sense

try:
    import pyomo.core as pyomo
    from pyomo.common.collections import ComponentSet
    from pyomo.core.expr.visitor import identify_variables
    from pyomo.repn.standard_repn import generate_standard_repn
except ImportError:
    raise InputError("Pyomo is not installed: pip install 'treecrg[pyomo]'") from None

_READ = {"Block", "Constraint", "Objective", "Var"}
_HARMLESS = {"Param", "Set", "RangeSet", "SetOf", "Expression", "Suffix", "ExternalFunction", "Port"}
_HARMLESS |= {"BuildAction", "BuildCheck", "BooleanVar", "ContinuousSet"}


@attrs.frozen(eq=False)
class Form:
    """`lower <= coefficients @ variables + constant <= upper`. Fixed variables are in the constant."""

    component: Any
    variables: tuple[Any, ...]
    coefficients: list[float]
    constant: float
    lower: float = -math.inf
    upper: float = math.inf


@attrs.frozen(eq=False)
class Domain:
    variable: Any
    lower: float
    upper: float
    integer: bool


@attrs.frozen(eq=False, kw_only=True)
class Content:
    """A model's active rows and objective, and the variables that it declares or uses."""

    rows: list[Form]
    objective: Form | None
    sense: Sense | None
    variables: list[Any]


def extract(model: Any) -> Content:
    _check_components(model)
    objectives = list(model.component_data_objects(pyomo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"objectives {objectives[0].name!r} and {objectives[1].name!r} are both active")
    objective = _objective(objectives[0]) if objectives else None
    rows = [_row(constraint) for constraint in model.component_data_objects(pyomo.Constraint, active=True)]
    variables = ComponentSet(model.component_data_objects(pyomo.Var))
    for form in (*rows, *filter(None, [objective])):
        variables.update(form.variables)
    return Content(
        rows=rows,
        objective=objective,
        sense=None if not objectives else "min" if objectives[0].is_minimizing() else "max",
        variables=list(variables),
    )


def domain_of(variable: Any) -> Domain:
    with _evaluating("variable", variable):
        if variable.fixed:
            value = _fixed_value(variable)
            return Domain(variable, value, value, variable.is_integer() and value.is_integer())
        start, _, step = variable.domain.get_interval()
        if step not in (0, 1) or (step == 1 and start is not None and start != round(start)):
            raise InputError(
                f"variable {variable.name!r} has the domain {variable.domain}; "
                "only intervals of reals or of whole numbers are supported"
            )
        return Domain(variable, *_interval(*variable.bounds), integer=step == 1)


def constraints_in(component: Any) -> list[Any]:
    """The constraints of a Pyomo block, of a constraint, indexed or not, or of a list of those."""
    kind = getattr(component, "ctype", None)
    if kind is None and isinstance(component, list | tuple):
        return [constraint for item in component for constraint in constraints_in(item)]
    if kind not in (pyomo.Block, pyomo.Constraint):
        raise InputError(f"a block must be a Pyomo block, a constraint or a list of them, not {component!s}")
    members = list(component.values()) if component.is_indexed() else [component]
    if kind is pyomo.Constraint:
        return members
    return [row for block in members for row in block.component_data_objects(pyomo.Constraint, active=True)]


def _check_components(model: Any) -> None:
    if not isinstance(model, pyomo.base.block.BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the Pyomo model is abstract; pass the result of create_instance()")
    if not model.active:
        raise InputError("the Pyomo model is deactivated")
    for kind in sorted(model.collect_ctypes(active=True), key=str):
        if kind.__name__ not in _READ | _HARMLESS:
            for component in model.component_data_objects(kind, active=True):
                raise InputError(
                    f"{kind.__name__} {component.name!r} is not supported; write it as linear rows"
                )


def _objective(objective: Any) -> Form:
    with _evaluating("objective", objective):
        return _linear("objective", objective, objective.expr)


def _row(constraint: Any) -> Form:
    with _evaluating("constraint", constraint):
        return _linear("constraint", constraint, constraint.body, *_interval(constraint.lb, constraint.ub))


def _linear(kind: str, component: Any, expression: Any, *bounds: float) -> Form:
    try:
        terms = generate_standard_repn(expression, quadratic=False)
    except (ValueError, TypeError):
        for variable in identify_variables(expression):
            if variable.fixed:
                _fixed_value(variable)
        raise
    if not terms.is_linear():
        degree = "quadratic" if expression.polynomial_degree() == 2 else "nonlinear"
        raise InputError(f"{kind} {component.name!r} is {degree}; only linear models are supported")
    if not math.isfinite(terms.constant):
        raise InputError(f"{kind} {component.name!r} has the constant {terms.constant}")
    coefficients = [float(coefficient) for coefficient in terms.linear_coefs]
    return Form(component, tuple(terms.linear_vars), coefficients, float(terms.constant), *bounds)


def _fixed_value(variable: Any) -> float:
    if variable.value is None or not math.isfinite(variable.value):
        raise InputError(f"variable {variable.name!r} is fixed, but its value is {variable.value}")
    return float(variable.value)


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


@contextmanager
def _evaluating(kind: str, component: Any) -> Iterator[None]:
    """Turn Pyomo's errors, such as that for a parameter with no value, into one line."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{kind} {component.name!r} cannot be evaluated: {cause}") from None
