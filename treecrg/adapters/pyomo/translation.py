"""From Pyomo models to a problem: one flat model, one for each block, or one for each scenario."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from treecrg.adapters.pyomo import mpisppy
from treecrg.adapters.pyomo.assembly import Assembly
from treecrg.adapters.pyomo.content import Content, constraints_in, keyed, label, require_concrete
from treecrg.adapters.pyomo.extensive import ExtensiveForm
from treecrg.adapters.pyomo.stages import Node, Stages
from treecrg.adapters.pyomo.suffixes import wants_duals as wants_duals
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError
from treecrg.model.model import about
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.probabilities import EXACT_SUM, normalised, probability, require_distribution


def from_model(model: Any, check: Check = unlimited, *, blocks: Any = None) -> Translation:
    """One model. `blocks` gives its Pyomo blocks or constraints by name; the other rows link them."""
    content, assembly = Content(model, check), Assembly(check)
    assembly.add_whole(content, content.rows)
    blocks = mpisppy.scenarios_in(model) if blocks is None else blocks
    partition = None
    if blocks is not None:
        given = {label(key): part for key, part in keyed(blocks, "blocks").items()}
        holders = _holders(model, given, check)
        row_block = np.array([holders.get(id(row), UNASSIGNED) for row in content.constraints], dtype=int)
        partition = Partition(names=list(given), row_block=row_block, source="blocks")
    return assembly.translation(partition, "" if model.name == "unknown" else model.name)


def from_blocks(models: Any, check: Check = unlimited) -> Translation:
    """One model for each block. Variables of the same name are shared, and the objectives are summed."""
    given = {label(key): model for key, model in keyed(models, "models").items()}
    if any(map(mpisppy.has_nodes, given.values())):
        return from_scenarios(models, check)
    assembly, sizes = Assembly(check), []
    for name, model in given.items():
        with about("block", name):
            if mpisppy.probability_mark(model) is not None:
                raise InputError("it has a _mpisppy_probability, so it is one for solve_pyomo_scenarios")
            content = Content(model, check)
            assembly.add_whole(content, (f"{name}.{row}" for row in content.rows))
            sizes.append(len(content.rows))
    row_block = np.repeat(np.arange(len(given)), sizes)
    return assembly.translation(Partition(names=list(given), row_block=row_block, source="blocks"))


def _holders(model: Any, blocks: Mapping[str, Any], check: Check) -> dict[int, int]:
    """The block of each constraint that has one, by the constraint's identity."""
    holders: dict[int, int] = {}
    whole = model.model()
    for block, (name, component) in enumerate(blocks.items()):
        with about("block", name):
            for constraint in constraints_in(component):
                check()
                if constraint.model() is not whole:
                    raise InputError(f"constraint {constraint.name!r} belongs to another model")
                if (first := holders.setdefault(id(constraint), block)) != block:
                    other = list(blocks)[first]
                    raise InputError(f"constraint {constraint.name!r} is in block {other!r} too")
    return holders


def from_scenarios(
    models: Any, check: Check = unlimited, *, stages: Sequence[Any] | None = None, probabilities: Any = None
) -> Translation:
    """`stages` has the variables of every stage but the last. What is not given, mpi-sppy's marks tell."""
    given, notes = keyed(models, "models"), list[str]()
    listed, marked = None if stages is None else Stages(stages), mpisppy.Nodes()
    for key, model in given.items():
        with about("scenario", label(key)):
            require_concrete(model)
    all_marked, any_marked = (test(map(mpisppy.has_nodes, given.values())) for test in (all, any))
    if listed is None and not any_marked:
        raise InputError("first_stage is needed: a stage lists variables or their names, slices or blocks")
    weights, form = _probabilities(probabilities, given, notes), ExtensiveForm(check)
    contents, paths, marked_paths = {}, {}, {}
    for key, model in given.items():
        with about("scenario", label(key)):
            contents[key] = Content(model, check)
            if listed is not None:
                paths[key] = listed.path(key, model, contents[key])
            if listed is None or all_marked:
                marked_paths[key] = marked.path(model)
    if listed is None or (all_marked and all(_is_root_of(paths[key], marked_paths[key]) for key in given)):
        paths = marked_paths
        notes += marked.notes.values()
    elif any_marked:
        notes.append("the stages are those given, and not those of the models' _mpisppy_node_list")
    for key, content in contents.items():
        with about("scenario", label(key)):
            form.add(label(key), content, paths[key], weights[key])
    if costless := [key for key, content in contents.items() if content.sense is None]:
        notes.append(f"scenario {label(costless[0])!r} has no active objective, so it costs nothing")
    return form.translation(notes)


def _is_root_of(listed: Sequence[Node], marked: Sequence[Node]) -> bool:
    """Whether the user gave only the first stage, and the marks agree with it. They then tell the rest."""
    own, theirs = ({(id(v), name) for v, name in path[0].variables} for path in (listed, marked))
    return len(listed) == 1 and own == theirs


def _probabilities(given: Any, models: Mapping[Hashable, Any], notes: list[str]) -> dict[Hashable, float]:
    if given is None:
        marked = mpisppy.probabilities(models, notes)
        if marked is None and any(map(mpisppy.has_nodes, models.values())):
            notes.append("no scenario has a _mpisppy_probability, so they are equally likely")
        return marked or dict.fromkeys(models, 1 / len(models))
    if not hasattr(given, "items"):
        values = list(given) if isinstance(given, Iterable) else [given]
        if len(values) != len(models):
            raise InputError(f"{len(models)} scenarios need as many probabilities, not {len(values)}")
        given = zip(models, values, strict=True)
    by_key = dict(given)
    for stranger in by_key.keys() - models.keys():
        raise InputError(f"there is a probability for {label(stranger)!r}, which is not a scenario")
    chosen = {key: probability(label(key), by_key.get(key)) for key in models}
    require_distribution(list(chosen.values()), "the scenarios")
    for key, model in models.items():
        mark = mpisppy.probability_mark(model)
        if isinstance(mark, int | float) and not math.isclose(mark, chosen[key], abs_tol=EXACT_SUM):
            notes.append("the probabilities are those given, and not the models' _mpisppy_probability")
    return dict(zip(models, normalised(list(chosen.values()), "the scenarios", notes), strict=True))
