"""SMPS: a core model, its periods and its random data become the extensive form over a scenario tree."""

from pathlib import Path

from treecrg.formats.mps.parser import parse_mps
from treecrg.formats.paths import find_files
from treecrg.formats.smps.extensive import extensive_form
from treecrg.formats.smps.periods import parse_periods
from treecrg.formats.smps.stoch import parse_stoch
from treecrg.formats.smps.tree import grow_tree
from treecrg.formats.source import Source
from treecrg.model.conditions import linearise, with_helpers
from treecrg.model.problem import Problem, flat_problem


def read_smps(path: Path, omitted_values: str | None) -> Problem:
    """Read the set to which the file belongs. `omitted_values` is as for `read`."""
    core_file, time_file, stoch_file = map(Source.read, find_files(path))
    core = parse_mps(core_file)
    periods = parse_periods(time_file, core)
    randomness = parse_stoch(stoch_file, core, periods)
    with stoch_file.located():
        levels = grow_tree(randomness, core, periods, stoch_file, omitted_values)
        model, partition, conditions = extensive_form(core, periods, levels, core_file.note)
    with core_file.located():
        model = linearise(model, conditions)
    notes = core_file.notes + time_file.notes + stoch_file.notes
    return flat_problem(model, with_helpers(partition, model), notes)
