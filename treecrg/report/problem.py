"""A problem before it is solved: described in words, or written to files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from treecrg.adapters.translation import unlimited
from treecrg.errors import InputError
from treecrg.formats import outputs, write_dec, write_mps
from treecrg.formats.mps.writer import unspaced
from treecrg.formats.paths import split_name
from treecrg.formats.smps.writer import write_smps
from treecrg.model.conditions import require_linear
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem
from treecrg.pyomo import scenario_conversion


def describe(problem: Problem) -> str:
    """What `treecrg inspect` prints: the model's size, its blocks, and the method that would run."""
    from treecrg.report.inspection import plan_text
    from treecrg.run.planning import plan
    from treecrg.run.settings import Settings

    _require_problem(problem)
    return plan_text(plan(problem, Settings()))


def write(
    problem: Problem | Mapping[Any, Any] | Sequence[Any],
    path: str | PathLike[str],
    *,
    first_stage: Any = None,
    probabilities: Any = None,
    later_stages: Sequence[Sequence[Any]] = (),
) -> None:
    """Write the model as an MPS file, and its blocks as a `.dec` file of the same stem beside it.

    A stochastic program may be written as SMPS instead. None of the formats has spaces in names, so those
    become underscores.

    Args:
        problem: Or Pyomo models of scenarios, with the keywords of `solve_pyomo_scenarios`.
        path: Ends in `.mps` or `.mps.gz`; or in `.cor`, for SMPS with a `.tim` and a `.sto` file beside it.

    Raises:
        InputError: If a file cannot be written. None is then changed.
    """
    if isinstance(problem, dict | list | tuple):
        problem = scenario_conversion(problem, first_stage, probabilities, later_stages).problem(unlimited)
    elif first_stage is not None or probabilities is not None or later_stages:
        raise InputError("first_stage, probabilities and later_stages are for the Pyomo models of scenarios")
    problem = _require_problem(problem)
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {path!r}")
    mps = Path(path)
    if mps.suffix.lower() == ".cor":
        write_smps(problem, mps)
        return
    if not mps.name.lower().endswith((".mps", ".mps.gz")):
        raise InputError("the name must end in .mps or .mps.gz, or in .cor for SMPS", mps)
    dec = mps.with_name(f"{split_name(mps)[0]}.dec")
    outputs.check_outputs([mps, dec])
    write_pair(problem, mps, dec)


def write_pair(problem: Problem, mps: Path, dec: Path) -> None:
    require_linear(given := problem.model, "an MPS file")
    model = attrs.evolve(given, variables=unspaced(given.variables, mps), rows=unspaced(given.rows, mps))
    with outputs.replacing(mps) as mps_draft:
        write_mps(model, mps_draft)
        with outputs.replacing(dec) as dec_draft:
            write_dec(model, blocks_of(problem), dec_draft)


def blocks_of(problem: Problem) -> Partition:
    """The blocks as given or found; with none found, one block."""
    from treecrg.structure.detection.detect import detect, without_tree

    model = problem.model
    whole = Partition(names=["model"], row_block=np.zeros(len(model.rows), dtype=int), source="detected")
    return problem.partition or without_tree(detect(model) or whole)


def _require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}")
    return problem
