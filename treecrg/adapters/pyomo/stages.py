"""Which of a scenario's variables it shares with which others, from the stages that the user lists."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pyomo.core as pyomo
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from treecrg.adapters.pyomo.content import Content, inside, label
from treecrg.errors import InputError, suggestion

ROOT = "first stage"


class Node(NamedTuple):
    """A node on a scenario's way from the root, and its variables with the names that it shares them by."""

    key: Hashable
    name: str
    variables: list[tuple[Any, str]]


class Stages:
    """The variables of every stage but the last. An object stands for its namesake in each scenario."""

    def __init__(self, stages: Sequence[Any]) -> None:
        self._stages = [list(dict.fromkeys(_patterns(stage))) for stage in stages]
        first: dict[str, int] = {}
        for stage, patterns in enumerate(self._stages):
            for pattern in patterns:
                _require_one_stage(pattern, first.setdefault(pattern, stage), stage)

    def path(self, key: Hashable, model: Any, content: Content) -> list[Node]:
        """Keys that start alike share their early nodes."""
        depth = len(self._stages)
        outcomes = key if isinstance(key, tuple) and depth > 1 else (key,)
        if len(outcomes) != depth:
            raise InputError(f"its key must be a tuple of {depth} outcomes, one for each later stage")
        # A scenario may be a block of a larger model. Its variables are then shared by their names within it.
        prefix = "" if model.parent_block() is None else f"{model.name}."
        names = dict(zip(map(id, content.variables), content.names, strict=True))
        path = [Node(outcomes[:at], label(outcomes[:at]) if at else ROOT, []) for at in range(depth)]
        chosen: dict[int, tuple[Any, int, bool]] = {}
        for stage, patterns in enumerate(self._stages):
            for pattern in patterns:
                found = [v for v in _matches(pattern, model, content) if id(v) in names]
                if not found:
                    raise InputError(f"it has no variable {pattern!r}; {_advice(pattern, content)}")
                for variable in found:
                    exact = names[id(variable)].removeprefix(prefix) == pattern
                    _, before, was_exact = chosen.setdefault(id(variable), (variable, stage, exact))
                    if exact == was_exact:
                        _require_one_stage(names[id(variable)], before, stage)
                    elif exact:  # A member that is named outright is an exception to a wider pattern.
                        chosen[id(variable)] = variable, stage, exact
        for variable, stage, _ in chosen.values():
            path[stage].variables.append((variable, names[id(variable)].removeprefix(prefix)))
        return path


def _require_one_stage(name: str, first: int, second: int) -> None:
    if first != second:
        raise InputError(f"variable {name!r} is in stages {first + 1} and {second + 1}")


def _patterns(item: Any) -> Iterator[str]:
    if isinstance(item, str):
        yield item
    elif isinstance(item, IndexedComponent_slice):
        try:
            yield str(pyomo.ComponentUID(item))
        except (ValueError, NotImplementedError):  # It calls a method, which no name can say.
            yield from _patterns(list(item))
    elif getattr(item, "ctype", None) in (pyomo.Var, pyomo.Block):
        if item.is_reference() and item.parent_block() is None:
            referent = item.referent
            yield from _patterns(list(item.values()) if isinstance(referent, dict) else referent)
        else:
            yield item.name
    elif isinstance(item, Iterable) and not hasattr(item, "ctype"):
        for part in item:
            yield from _patterns(part)
    else:
        what = f"the {item.ctype.__name__} {item.name!r}" if hasattr(item, "ctype") else repr(item)
        raise InputError(f"a stage lists variables or their names, slices or blocks, not {what}")


def _advice(pattern: str, content: Content) -> str:
    known = dict.fromkeys(re.sub(r"\[[^\]]*\]", "[*]", name).removesuffix("[*]") for name in content.names)
    return suggestion(pattern, tuple(known))


def _matches(pattern: str, model: Any, content: Content) -> list[Any]:
    """The variables that Pyomo finds by the pattern; or else those whose names fit, with `*` for any text."""
    for root in (model, model.model()):
        with suppress(OSError, AssertionError, AttributeError, LookupError, TypeError, ValueError):
            components = pyomo.ComponentUID(pattern).list_components(root)
            if found := [variable for item in components for variable in inside(item, pyomo.Var)]:
                return found
    # A star stays within its brackets, or within its part of a dotted name.
    pieces = re.split(r"(\[[^\]]*\])", pattern)
    wild = "".join(re.escape(p).replace(r"\*", r"[^\]]*" if p[:1] == "[" else r"[^.\[]*") for p in pieces)
    fits = re.compile(wild + r"(?:$|[.\[])").match
    return [variable for variable, name in zip(content.variables, content.names, strict=True) if fits(name)]
