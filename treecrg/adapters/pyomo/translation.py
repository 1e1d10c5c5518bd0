"""From Pyomo models to a problem: one flat model, one for each block, or one for each scenario."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from treecrg.adapters.pyomo.assembly import Assembly, NamedRow
from treecrg.adapters.pyomo.content import Content, constraints_in, extract
from treecrg.errors import InputError
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.problem import Problem, flat_problem
from treecrg.model.scenarios import require_distribution, require_probability
from treecrg.model.spelling import suggestion

ROOT = "first stage"


@attrs.frozen(eq=False)
class Translation:
    """A problem, and the Pyomo variables behind each of its variables' names."""

    problem: Problem
    origins: Mapping[str, Sequence[Any]]

    def load(self, solution: Mapping[str, float]) -> None:
        for name in self.problem.model.variables:
            for variable in self.origins[name]:
                if not variable.fixed:
                    variable.set_value(solution.get(name, 0.0), skip_validation=True)


def from_model(model: Any, blocks: Any = None) -> Translation:
    """One model. `blocks` gives its Pyomo blocks or constraints by name; the other rows link them."""
    content, assembly = extract(model), Assembly()
    given = {} if blocks is None else {_label(key): part for key, part in _keyed(blocks, "blocks").items()}
    holders = _holders(model, given)
    for form, row in zip(content.rows, assembly.add_model(content, attrgetter("name")), strict=True):
        assembly.add_row(form.component.name, row, holders.get(id(form.component), UNASSIGNED))
    partition = Partition(names=list(given), row_block=assembly.row_block, source="blocks") if given else None
    flat = assembly.model("" if model.name == "unknown" else model.name)
    return Translation(flat_problem(flat, partition), assembly.origins)


def from_blocks(models: Any) -> Translation:
    """One model for each block. Variables of the same name are shared, and the objectives are summed."""
    given, assembly = {_label(key): model for key, model in _keyed(models, "models").items()}, Assembly()
    for block, (name, model) in enumerate(given.items()):
        with _about("block", name):
            content = extract(model)
            for form, row in zip(content.rows, assembly.add_model(content, attrgetter("name")), strict=True):
                assembly.add_row(f"{name}.{form.component.name}", row, block)
    partition = Partition(names=list(given), row_block=assembly.row_block, source="blocks")
    return Translation(flat_problem(assembly.model(), partition), assembly.origins)


def from_scenarios(models: Any, stages: Sequence[Any], probabilities: Any = None) -> Translation:
    """One whole model for each scenario. `stages` names the variables of every stage but the last."""
    given = _keyed(models, "models")
    tree = _ScenarioTree(_stage_of_names(stages), len(stages))
    for key, probability in _probabilities(probabilities, list(given)).items():
        with _about("scenario", _label(key)):
            tree.add(key, extract(given[key]), probability)
    return tree.translation()


class _ScenarioTree:
    """The extensive form. A row goes to the latest node that decides one of its variables, once."""

    def __init__(self, stage_of: Mapping[str, int], last_stage: int) -> None:
        self._stage_of, self._last_stage = stage_of, last_stage
        self._assembly = Assembly()
        self._nodes: dict[tuple[Hashable, ...], int] = {(): 0}
        self._names, self._parents = [ROOT], [UNASSIGNED]
        self._owners: dict[str, int] = {}
        self._placed: set[NamedRow] = set()

    def add(self, key: Hashable, content: Content, probability: float) -> None:
        path, found = self._path(key), set[str]()

        def name_of(variable: Any) -> str:
            own = variable.name
            matches = [name for name in (own, variable.parent_component().name) if name in self._stage_of]
            found.update(matches)
            node = path[self._stage_of[matches[0]] if matches else self._last_stage]
            name = f"{own}@{self._names[node]}" if node else own
            if self._owners.setdefault(name, node) != node:
                raise InputError(f"two variables of the scenario tree would be named {name!r}; rename one")
            return name

        rows = self._assembly.add_model(content, name_of, probability)
        for name in self._stage_of:
            if name not in found:
                known = tuple(
                    dict.fromkeys(variable.parent_component().name for variable in content.variables)
                )
                raise InputError(f"it has no variable {name!r}; {suggestion(name, known)}")
        for form, row in zip(content.rows, rows, strict=True):
            # Parents are numbered before their children.
            node = max((self._owners[name] for name, _ in row.terms), default=path[-1])
            if node == path[-1] or row not in self._placed:
                self._assembly.add_row(f"{form.component.name}@{_label(key)}", row, node)
            if node != path[-1]:
                self._placed.add(row)

    def translation(self) -> Translation:
        model = self._assembly.model()
        partition = Partition(
            names=self._names,
            row_block=self._assembly.row_block,
            column_block=np.array([self._owners[name] for name in model.variables], dtype=int),
            parents=np.array(self._parents),
            source="scenarios",
        )
        return Translation(flat_problem(model, partition), self._assembly.origins)

    def _path(self, key: Hashable) -> list[int]:
        """The scenario's node at each stage. Keys that start alike share their early nodes."""
        outcomes = key if isinstance(key, tuple) and self._last_stage > 1 else (key,)
        if self._last_stage > 1 and len(outcomes) != self._last_stage:
            raise InputError(
                f"its key must be a tuple of {self._last_stage} outcomes, one for each later stage"
            )
        path = [0]
        for stage in range(1, self._last_stage + 1):
            node = self._nodes.setdefault(outcomes[:stage], len(self._names))
            if node == len(self._names):
                self._names.append("/".join(map(_label, outcomes[:stage])))
                self._parents.append(path[-1])
            path.append(node)
        return path


def _label(key: Hashable) -> str:
    return "/".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _keyed(items: Any, what: str) -> dict[Hashable, Any]:
    """A mapping, an indexed Pyomo component or a list, as a dictionary whose keys print differently."""
    if isinstance(items, list | tuple):
        keyed = dict[Hashable, Any](enumerate(items))
    else:
        keyed = dict(items.items()) if hasattr(items, "items") else {}
    if not keyed:
        raise InputError(f"{what} must be a list or a dictionary, with at least one entry")
    if len(set(map(_label, keyed))) < len(keyed):
        raise InputError(f"two keys of {what} read the same as text")
    return keyed


def _holders(model: Any, blocks: Mapping[str, Any]) -> dict[int, int]:
    """The block of each constraint that has one, by the constraint's identity."""
    holders: dict[int, int] = {}
    for block, (name, component) in enumerate(blocks.items()):
        with _about("block", name):
            for constraint in constraints_in(component):
                if constraint.model() is not model.model():
                    raise InputError(f"constraint {constraint.name!r} belongs to another model")
                if (first := holders.setdefault(id(constraint), block)) != block:
                    raise InputError(
                        f"constraint {constraint.name!r} is in block {list(blocks)[first]!r} too"
                    )
    return holders


def _stage_of_names(stages: Sequence[Any]) -> dict[str, int]:
    stage_of: dict[str, int] = {}
    for stage, variables in enumerate(stages):
        single = (
            isinstance(variables, str) or hasattr(variables, "ctype") or not isinstance(variables, Iterable)
        )
        for variable in [variables] if single else variables:
            name = getattr(variable, "name", variable)
            if not isinstance(name, str):
                raise InputError(f"a stage lists variables or their names, not {variable!r}")
            if stage_of.setdefault(name, stage) != stage:
                raise InputError(f"variable {name!r} is in stages {stage_of[name] + 1} and {stage + 1}")
    return stage_of


def _probabilities(given: Any, keys: Sequence[Hashable]) -> dict[Hashable, float]:
    if given is None:
        return dict.fromkeys(keys, 1 / len(keys))
    if not hasattr(given, "items"):
        values = list(given) if isinstance(given, Iterable) else [given]
        if len(values) != len(keys):
            raise InputError(f"{len(keys)} scenarios need as many probabilities, not {len(values)}")
        given = zip(keys, values, strict=True)
    by_key = dict(given)
    for stranger in by_key.keys() - set(keys):
        raise InputError(f"there is a probability for {_label(stranger)!r}, which is not a scenario")
    for key in keys:
        require_probability(_label(key), by_key.get(key))
    require_distribution(by_key.values(), "the scenarios")
    return {key: float(by_key[key]) for key in keys}


@contextmanager
def _about(kind: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} {name!r}: {error}") from None
