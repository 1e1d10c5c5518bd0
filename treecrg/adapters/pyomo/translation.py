"""From Pyomo models to a problem: one flat model, or one for each block."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from treecrg.adapters.pyomo import mpisppy
from treecrg.adapters.pyomo.arguments import keyed, label
from treecrg.adapters.pyomo.assembly import Assembly
from treecrg.adapters.pyomo.content import constraints_in, extract
from treecrg.adapters.pyomo.scenarios import from_scenarios
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError
from treecrg.model.model import about
from treecrg.model.partition import UNASSIGNED, Partition


def from_model(model: Any, check: Check = unlimited, *, blocks: Any = None) -> Translation:
    """One model. `blocks` gives its Pyomo blocks or constraints by name; the other rows link them."""
    content, assembly = extract(model, check), Assembly(check)
    assembly.add(content, assembly.slots(content, content.names), content.rows)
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
            if mpisppy.has_probability(model):
                raise InputError("it has a _mpisppy_probability, so it is one for solve_pyomo_scenarios")
            content = extract(model, check)
            slots = assembly.slots(content, content.names)
            assembly.add(content, slots, (f"{name}.{row}" for row in content.rows))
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
                    raise InputError(
                        f"constraint {constraint.name!r} is in block {list(blocks)[first]!r} too"
                    )
    return holders
