"""A suite's instances: where each comes from, and what identifies it."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
from attrs.validators import instance_of

from treecrg import problems
from treecrg.errors import InputError, suggestion
from treecrg.formats import read
from treecrg.model.digest import sha256
from treecrg.model.problem import Problem
from treecrg.run.planning import plan
from treecrg.run.settings import Settings

GENERATORS: dict[str, Callable[..., Problem]] = {
    name.replace("_", "-"): getattr(problems, name) for name in problems.__all__ if "gadget" not in name
}
FILES = "files"
"""The group of the instances that no generator makes."""
_SHORT = {"topology": "", "coupling": "q", "blocks": "b", "nodes": "n", "edges": "e", "seed": "s"}


@attrs.frozen(kw_only=True)
class Instance:
    """Plain data, from which any process can build the problem.

    Attributes:
        source: `problem` and its generator's arguments, or `file`.
        digest: Of the model and its blocks, so that one name never stands for two models.
    """

    name: str = attrs.field(validator=instance_of(str))
    source: dict[str, Any] = attrs.field(validator=instance_of(dict))
    sense: str
    is_star: bool
    digest: str

    @classmethod
    def generated(cls, problem: str, arguments: Mapping[str, Any]) -> Self:
        defaults = arguments_of(problem)
        for key, default in defaults.items():
            if default is inspect.Parameter.empty and key not in arguments:
                raise InputError(f"{problem} needs a {key}")
        given = {key: arguments.get(key, default) for key, default in defaults.items()}
        shown = [key for key in given if (key in arguments or key == "seed") and given[key] is not False]
        words = [key if given[key] is True else f"{_SHORT.get(key, key)}{given[key]}" for key in shown]
        return cls._checked("-".join([problem, *words]), {"problem": problem, **given})

    @classmethod
    def from_file(cls, name: object, folder: Path) -> Self:
        if not isinstance(name, str) or not name:
            raise InputError(f"file must be the path of a model, not {name!r}")
        return cls._checked(name, {"file": str(folder.absolute() / name)})

    @classmethod
    def _checked(cls, name: str, source: dict[str, Any]) -> Self:
        problem = _build(source)
        topology, sense = source.get("topology"), problem.model.sense
        is_star = topology == "star" if topology else plan(problem, Settings()).tree.is_star
        return cls(name=name, source=source, sense=sense, is_star=is_star, digest=_digest(problem))

    @property
    def problem(self) -> str:
        return self.source.get("problem", FILES)

    def build(self) -> Problem:
        return _build(self.source)


def arguments_of(problem: object) -> dict[str, Any]:
    """A generator's arguments, with their defaults."""
    if not isinstance(problem, str) or problem not in GENERATORS:
        raise InputError(f"unknown problem {problem!r}; {suggestion(str(problem), tuple(GENERATORS))}")
    return {name: entry.default for name, entry in inspect.signature(GENERATORS[problem]).parameters.items()}


def _build(source: Mapping[str, Any]) -> Problem:
    if "file" in source:
        return read(source["file"])
    return GENERATORS[source["problem"]](**{key: value for key, value in source.items() if key != "problem"})


def _digest(problem: Problem) -> str:
    """Unlike `model_digest`, it has the blocks and no names."""
    model, program, matrix = problem.model, problem.model.program, problem.model.program.matrix
    arrays: list[Any] = [[model.sign, model.constant], program.cost, program.lower, program.upper]
    arrays += [program.integer, program.row_lower, program.row_upper]
    arrays += [matrix.indptr, matrix.indices, matrix.data]
    arrays += [] if problem.partition is None else [problem.partition.row_block]
    return sha256(np.append(len(array), array).astype("<f8").tobytes() for array in arrays).hex()[:16]
