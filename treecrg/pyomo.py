"""Solve Pyomo models, and load the values back into their variables. Pyomo is imported on first use."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from treecrg.adapters.translation import Conversion, Translation
from treecrg.errors import InputError
from treecrg.run.result import Result
from treecrg.run.solve import solve


def solve_pyomo(model: Any, *, blocks: Any = None, **settings: Any) -> Result:
    """Solve a Pyomo model, or one model for each block.

    Args:
        model: A concrete model. Or a list or dictionary of models, one for each block: variables of the
            same name are then shared, and the objectives are summed. Models with mpi-sppy's nodes are
            solved as scenarios.
        blocks: For a single model, its blocks: an indexed Pyomo block, or a list or dictionary whose entries
            are Pyomo blocks, constraints or lists of them. By default they are found from the matrix.
        settings: As for `treecrg.solve`.
    """
    if not isinstance(model, dict | list | tuple):
        return solve(_conversion(_translation().from_model, model, blocks=blocks), **settings)
    if blocks is not None:
        raise InputError("blocks= is for a single model; in a list or dictionary, each model is a block")
    return solve(_conversion(_translation().from_blocks, model), **settings)


def solve_pyomo_scenarios(
    models: Mapping[Any, Any] | Sequence[Any],
    *,
    first_stage: Any = None,
    probabilities: Mapping[Any, float] | Sequence[float] | None = None,
    later_stages: Sequence[Sequence[Any]] = (),
    **settings: Any,
) -> Result:
    """Optimise the expected objective of one whole Pyomo model for each scenario.

    Args:
        models: The scenarios, as a list or a dictionary.
        first_stage: What takes one value in all scenarios: variables, slices, references or blocks, or their
            names, with `*` as a wildcard. Models that are marked for mpi-sppy need none.
        probabilities: One for each scenario. By default they are mpi-sppy's marks, or else equal.
        later_stages: With three stages or more, the variables of each stage between the first and the last.
            Each key of `models` is then a tuple of the outcomes seen before the second stage, the third, and
            so on. Scenarios share a stage's variables when they agree on the outcomes seen by then.
        settings: As for `treecrg.solve`.
    """
    return solve(scenario_conversion(models, first_stage, probabilities, later_stages), **settings)


def scenario_conversion(models: Any, first_stage: Any, probabilities: Any, later_stages: Any) -> Conversion:
    later: Sequence[Any] = later_stages if isinstance(later_stages, list | tuple) else [None]
    if not all(isinstance(stage, list | tuple) for stage in later):
        raise InputError("later_stages must be a list with one list of variables for each stage")
    if later_stages and first_stage is None:
        raise InputError("later_stages needs first_stage")
    stages = None if first_stage is None else [first_stage, *later_stages]
    return _conversion(_translation().from_scenarios, models, stages=stages, probabilities=probabilities)


def _conversion(translate: Callable[..., Translation], models: Any, **keywords: Any) -> Conversion:
    return Conversion(partial(translate, models, **keywords), wants_duals=_translation().wants_duals(models))


def _translation() -> ModuleType:
    try:
        import_module("pyomo.core")
    except ImportError:
        raise InputError("Pyomo is not installed: pip install pyomo") from None
    return import_module("treecrg.adapters.pyomo.translation")
