"""The SMPS writer. A scenario states every random number of its own nodes, so no reader has to guess one."""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import attrs
import numpy as np

from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import exact
from treecrg.formats.mps.writer import set_names, unspaced, write_mps
from treecrg.formats.smps.bills import with_bills
from treecrg.formats.smps.core import Random, core_of
from treecrg.formats.smps.stacking import Stage, refusal
from treecrg.formats.source import unused
from treecrg.model.conditions import Linearised
from treecrg.model.model import Model
from treecrg.model.outcomes import Lineage
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import INFINITE


def write_smps(problem: Problem, path: Path) -> None:
    """The core at `path`, and the time and stoch files beside it. On an error, none is changed."""
    time, stoch = path.with_suffix(".tim"), path.with_suffix(".sto")
    outputs.check_outputs([path, time, stoch])
    blocks, lineage = problem.partition, Lineage.of(problem.model, problem.partition)
    try:
        if not (lineage and blocks and len(lineage.leaves)) or blocks.probabilities is None:
            raise refusal("it has no scenarios")
        if isinstance(problem.model, Linearised):
            raise refusal("it has indicators, ordered sets or semi-continuous variables")
        problem = with_bills(problem, lineage)
        stages = Stage.all_of(problem, lineage)
        core, randomness = core_of(problem, lineage, stages)
    except InputError as error:
        raise InputError(error.cause, path) from None
    name, variables, rows = "_".join(core.name.split()) or "model", core.variables, core.rows
    core = attrs.evolve(core, name=name, variables=unspaced(variables, path), rows=unspaced(rows, path))
    texts = _time_lines(core, stages), _stoch_lines(core, stages, randomness, lineage, blocks.probabilities)
    with outputs.replacing(time) as first, outputs.replacing(stoch) as second:
        for draft, lines in zip((first, second), texts, strict=True):
            with draft.open("a", encoding="utf-8", newline="\n") as file:
                file.writelines(f"{line}\n" for line in lines)
        with outputs.replacing(path) as draft:
            write_mps(core, draft)


def _time_lines(core: Model, stages: list[Stage]) -> Iterator[str]:
    """Periods are given by their first column and row, as all readers know, unless one has none."""
    periods = [_period(stage) for stage in range(len(stages))]
    widths, heights = np.array([(len(stage.columns.names), len(stage.rows.names)) for stage in stages]).T
    yield f"TIME          {core.name}"
    if widths.all() and heights.all():
        yield "PERIODS       IMPLICIT"
        for column, row, period in zip(
            widths.cumsum() - widths, heights.cumsum() - heights, periods, strict=True
        ):
            yield _line(core.variables[column], core.rows[row], period)
    else:
        yield from ("PERIODS       EXPLICIT", *map(_line, periods))
        yield from ("ROWS", *map(_line, core.rows, np.repeat(periods, heights)))
        yield from ("COLUMNS", *map(_line, core.variables, np.repeat(periods, widths)))
    yield "ENDATA"


def _stoch_lines(
    core: Model, stages: list[Stage], randomness: list[list[Random]], lineage: Lineage, probabilities: Floats
) -> Iterator[str]:
    """A scenario branches from the first one that passed through the last node that they share."""
    sets, rank = set_names(core), np.empty(len(lineage.labels), dtype=int)
    heads = [[head for each in kinds for head in _heads(core, each, sets)] for kinds in randomness]
    tables = [np.hstack([each.values for each in kinds]).clip(-INFINITE, INFINITE) for kinds in randomness]
    for stage in stages:
        rank[stage.nodes] = np.arange(len(stage.nodes))
    founders, taken = {0: "ROOT"}, {"ROOT"}
    yield from (f"STOCH         {core.name}", "SCENARIOS     DISCRETE")
    for leaf in stages[-1].nodes.tolist():
        taken.add(name := unused("_".join(lineage.labels[leaf].split()) or "_", taken))
        node, own = leaf, list[int]()
        while node not in founders:
            founders[node], node, own = name, int(lineage.parents[node]), [node, *own]
        branch = len(stages) - len(own)
        yield f" SC {name:8}  {founders[node]:8}  {exact(probabilities[leaf]):12}  {_period(branch)}"
        for depth, node in enumerate(own, branch):
            yield from map(str.__add__, heads[depth], map(exact, tables[depth][rank[node]].tolist()))
    yield "ENDATA"


def _heads(core: Model, random: Random, sets: tuple[str, ...]) -> list[str]:
    """Each number's line, up to its value."""
    objective, rhs, _, bounds = sets
    count = random.values.shape[1]
    columns = repeat(rhs, count) if random.columns is None else (core.variables[at] for at in random.columns)
    if random.kind in ("LO", "UP"):
        return [f" {random.kind} {bounds:8}  {column:8}  " for column in columns]
    rows = repeat(objective, count) if random.rows is None else (core.rows[at] for at in random.rows)
    return [f"    {column:8}  {row:8}  " for column, row in zip(columns, rows, strict=True)]


def _period(stage: int) -> str:
    return f"STAGE{stage + 1}"


def _line(*fields: str) -> str:
    return "    " + "  ".join(f"{field:8}" for field in fields).rstrip()
