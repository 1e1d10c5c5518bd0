"""Solve Pyomo models, and load the values back into their variables. Pyomo is imported on first use."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from treecrg.errors import InputError
from treecrg.run.result import Result
from treecrg.run.solve import solve

if TYPE_CHECKING:
    from treecrg.adapters.pyomo.translation import Translation


def solve_pyomo(model: Any, *, blocks: Any = None, **settings: Any) -> Result:
    """Solve a Pyomo model, or one model for each block.

    Args:
        model: A concrete model. Or a list or dictionary of models, one for each block: variables of the
            same name are then shared, and the objectives are summed.
        blocks: For a single model, its blocks: an indexed Pyomo block, or a list or dictionary whose entries
            are Pyomo blocks, constraints or lists of them. By default they are found from the matrix.
        settings: As for `treecrg.solve`.
    """
    from treecrg.adapters.pyomo.translation import from_blocks, from_model

    if not isinstance(model, dict | list | tuple):
        return _solve(from_model(model, blocks), settings)
    if blocks is not None:
        raise InputError("blocks= is for a single model; in a list or dictionary, each model is a block")
    return _solve(from_blocks(model), settings)


def solve_pyomo_scenarios(
    models: Mapping[Any, Any] | Sequence[Any],
    *,
    first_stage: Sequence[Any],
    probabilities: Mapping[Any, float] | Sequence[float] | None = None,
    later_stages: Sequence[Sequence[Any]] = (),
    **settings: Any,
) -> Result:
    """Optimise the expected objective of one whole Pyomo model for each scenario.

    Args:
        models: The scenarios, as a list or a dictionary.
        first_stage: The variables, or their names, that take one value in all scenarios.
        probabilities: One for each scenario. They are equal by default.
        later_stages: With three stages or more, the variables of each stage between the first and the last.
            Each key of `models` is then a tuple of the outcomes seen before the second stage, the third, and
            so on. Scenarios share a stage's variables when they agree on the outcomes seen by then.
        settings: As for `treecrg.solve`.
    """
    from treecrg.adapters.pyomo.translation import from_scenarios

    if not isinstance(later_stages, list | tuple) or not all(
        isinstance(s, list | tuple) for s in later_stages
    ):
        raise InputError("later_stages must be a list with one list of variables for each stage")
    return _solve(from_scenarios(models, [first_stage, *later_stages], probabilities), settings)


def _solve(translation: "Translation", settings: Mapping[str, Any]) -> Result:
    result = solve(translation.problem, **settings)
    if result.solution is not None:
        translation.load(result.solution)
    return result
