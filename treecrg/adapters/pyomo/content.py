"""The linear content of one Pyomo model. Anything else in it is refused by name."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyomo
from pyomo.core.base.component_namer import name_repr

from treecrg.adapters.flat import interval
from treecrg.adapters.pyomo.forms import EVALUATION_ERRORS, Forms, fixed_value, unevaluable
from treecrg.adapters.pyomo.suffixes import imported
from treecrg.adapters.translation import Check
from treecrg.errors import InputError
from treecrg.model.model import FIXING_SLACK, Sense
from treecrg.numerics.arrays import Floats

_READ = {"Block", "Constraint", "Objective", "SOSConstraint", "Var"}
_HARMLESS = {"Param", "Set", "RangeSet", "SetOf", "Expression", "Suffix", "ExternalFunction", "Port"}
_HARMLESS |= {"BuildAction", "BuildCheck", "BooleanVar", "ContinuousSet"}
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Arc": "network.expand_arcs",
}
_index_text = lru_cache(maxsize=2**16, typed=True)(name_repr)


class Content:
    """A model's active rows and objective, over the variables that it declares or uses.

    Fixed variables are in the rows' bounds and the constant. `sense` is None if there is no objective.
    """

    def __init__(self, model: Any, check: Check) -> None:
        require_concrete(model)
        _require_linear_components(model)
        objectives = list(model.component_data_objects(pyomo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"objectives {objectives[0].name!r} and {objectives[1].name!r} are both active")
        self.sense: Sense | None = None
        if objectives:
            self.sense = "min" if objectives[0].is_minimizing() else "max"
        self.constraints = list(model.component_data_objects(pyomo.Constraint, active=True))
        forms = Forms(list(model.component_data_objects(pyomo.Var)))
        for constraint in self.constraints:
            check()
            forms.add_constraint(constraint)
        self.row_lower, self.row_upper = np.array(forms.rows.lower), np.array(forms.rows.upper)
        self.constant = forms.add_objective(objectives[0] if objectives else None)
        suffixes = list(model.component_objects(pyomo.Suffix, active=True))
        self.sets = [forms.ordered_set(*stated) for stated in _ordered_sets(model, suffixes)]
        self.imported = imported(model)
        self.variables, self.notes = forms.variables, list(_suffix_notes(suffixes, self.imported))
        self.names, self.rows = list(_names(self.variables, check)), list(_names(self.constraints, check))
        matrix = forms.rows.matrix(len(self.variables))
        matrix.eliminate_zeros()
        self.matrix, self.cost = matrix[:-1], matrix[-1:].toarray().ravel()


def domains(variables: Iterable[Any], check: Check) -> Floats:
    """A row for each variable: its lower and upper bound, and whether it is whole."""
    steps: dict[int, int | None] = {}
    found: list[float] = []
    for variable in variables:
        check()
        try:
            if (key := id(variable.domain)) not in steps:
                steps[key] = _step(variable.domain)
            found.extend((_fixed if variable.fixed else _free)(variable, steps[key]))
        except InputError:
            raise
        except EVALUATION_ERRORS as error:
            raise unevaluable(error, "variable", variable) from None
    return np.reshape(found, (-1, 3))


def constraints_in(component: Any) -> list[Any]:
    """The constraints of a Pyomo block, of a constraint, indexed or not, or of a list of those."""
    kind = getattr(component, "ctype", None)
    if kind is None and isinstance(component, list | tuple):
        return [constraint for item in component for constraint in constraints_in(item)]
    if kind not in (pyomo.Block, pyomo.Constraint):
        raise InputError(f"a block must be a Pyomo block, a constraint or a list of them, not {component!s}")
    return inside(component, pyomo.Constraint, active=True)


def members(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def inside(component: Any, kind: Any, **only: bool) -> list[Any]:
    """The members of a component of that kind, or all those of that kind in a block."""
    if (own := getattr(component, "ctype", None)) is pyomo.Block:
        return [item for block in members(component) for item in block.component_data_objects(kind, **only)]
    return members(component) if own is kind else []


def require_concrete(model: Any) -> None:
    if not isinstance(model, pyomo.base.block.BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the Pyomo model is abstract; pass the result of create_instance()")
    if not model.active:
        raise InputError("the Pyomo model is deactivated")


def _ordered_sets(model: Any, suffixes: list[Any]) -> Iterator[tuple[str, int, Iterable[tuple[Any, float]]]]:
    """Each one's name, type and weighted members. As in AMPL, a negative `sosno` makes one of type 2."""
    for constraint in model.component_data_objects(pyomo.SOSConstraint, active=True):
        yield constraint.name, constraint.level, constraint.get_items()
    numbers, weights, sets = _exported(suffixes, "sosno"), _exported(suffixes, "ref"), defaultdict(list)
    for variable, number in numbers.items():
        sets[number].append((variable, weights.get(variable, 0)))
    yield from ((f"sosno {number}", 1 if number > 0 else 2, sets[number]) for number in sets if number)


def _exported(suffixes: list[Any], name: str) -> Any:
    """The variables' values in the suffixes of that name. A member's own value beats its component's."""
    pairs = [pair for s in suffixes if s.local_name == name and s.export_enabled() for pair in s.items()]
    pairs = [pair for pair in pairs if getattr(pair[0], "ctype", None) is pyomo.Var and pair[1] is not None]
    pairs.sort(key=lambda pair: not pair[0].is_indexed())
    return pyomo.ComponentMap((v, pyomo.value(value)) for key, value in pairs for v in members(key))


def _suffix_notes(suffixes: list[Any], filled: dict[str, Any]) -> Iterator[str]:
    for suffix in suffixes:
        if suffix.import_enabled() and suffix is not filled.get(suffix.local_name):
            yield f"the suffix {suffix.local_name!r} gets no values: only the model's own 'dual' and 'rc' do"
        if suffix.local_name == "sosno" and len(suffix) and not suffix.export_enabled():
            yield "the suffix 'sosno' makes no set, as its direction is not EXPORT"


def _require_linear_components(model: Any) -> None:
    for kind in sorted(model.collect_ctypes(active=True), key=str):
        if kind.__name__ not in _READ | _HARMLESS:
            for component in model.component_data_objects(kind, active=True):
                way = _TRANSFORMATIONS.get(kind.__name__)
                advice = f"apply TransformationFactory({way!r}) first" if way else "write it as linear rows"
                raise InputError(f"{kind.__name__} {component.name!r} is not supported; {advice}")


def _names(items: Iterable[Any], check: Check) -> Iterator[str]:
    """Each item's `name`, which would work out that of its component anew for every member."""
    last, stem = None, ""
    for item in items:
        check()
        component = item.parent_component()
        if component is item or component is None:
            yield item.name
            continue
        if component is not last:
            last, stem = component, component.name
        index = item.index()
        several = type(index) is tuple and len(index) > 1
        yield f"{stem}[{','.join(map(_index_text, index)) if several else _index_text(index)}]"


def _step(domain: Any) -> int | None:
    """0 for an interval of reals, 1 for one of whole numbers, and None for any other set."""
    start, _, step = domain.get_interval()
    return step if step == 0 or (step == 1 and (start is None or start == round(start))) else None


def _free(variable: Any, step: int | None) -> tuple[float, float, bool]:
    if step is None:
        raise InputError(
            f"variable {variable.name!r} has the domain {variable.domain}; "
            "only intervals of reals or of whole numbers are supported"
        )
    return *interval(*variable.bounds), step == 1


def _fixed(variable: Any, step: int | None) -> tuple[float, float, bool]:
    """A value that the variable cannot take gives bounds that cross, so the model is infeasible."""
    value = fixed_value(variable)
    lower, upper = interval(*variable.bounds)
    nearest = min(max(round(value) if step == 1 else value, lower), upper)
    slack = FIXING_SLACK * (1.0 if step == 1 else max(1.0, abs(value)))
    if abs(nearest - value) > slack or (step is None and value not in variable.domain):
        return 1.0, 0.0, False
    return (round(value), round(value), True) if step == 1 else (value, value, False)


def label(key: Hashable) -> str:
    return "/".join(map(str, key)) if isinstance(key, tuple) else str(key)


def keyed(items: Any, what: str) -> dict[Hashable, Any]:
    """A mapping, an indexed Pyomo component or a list, as a dictionary whose keys print differently."""
    if isinstance(items, list | tuple):
        found = dict[Hashable, Any](enumerate(items))
    else:
        found = dict(items.items()) if hasattr(items, "items") else {}
    if not found:
        raise InputError(f"{what} must be a list or a dictionary, with at least one entry")
    if len(set(map(label, found))) < len(found):
        raise InputError(f"two keys of {what} read the same as text")
    return found
