"""Writes a run's certificate: its witness, put in terms of the user's own variables."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from treecrg.certificates.certificate import Bit, BlockClaim, Certificate, Rejected, Row, to_text
from treecrg.certificates.check import TOLERANCE, with_proved_bound
from treecrg.core.crg.goal import Goal, Witness
from treecrg.encodings.protocol import Product
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import number
from treecrg.model.decomposition import Origins, Tree
from treecrg.model.digest import model_digest
from treecrg.model.model import Model
from treecrg.numerics.incidence import components
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import Status


def certify(monitor: Monitor, witness: Witness | None, status: Status, path: Path) -> float | None:
    """The certified bound, or None if nothing was written. A note says which, and why."""
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        monitor.note(f"no certificate was written: there is none for an {status.value} model")
        return None
    if witness is None:
        monitor.note("no certificate was written: the run ended before every block was priced exactly")
        return None
    certificate = _certificate(monitor, witness.tree, witness)
    try:
        outputs.write_text(path, to_text(certificate))
    except InputError as error:
        monitor.note(f"no certificate was written: {error}")
        return None
    monitor.note(_proves(path, certificate, monitor.is_closed_by(witness.bound)))
    return certificate.bound


def certify_by_duals(
    model: Model, solution: Mapping[str, float], duals: Mapping[str, float], path: Path
) -> tuple[float | None, str]:
    """The certified bound, or None if nothing was written; and a note that says which."""
    values = np.fromiter(solution.values(), float)
    objective = model.in_own_sense(float(model.program.cost @ values))
    solution, duals = ({name: value for name, value in each.items() if value} for each in (solution, duals))
    draft = Certificate(model_digest(model), objective, objective, solution, 0.0, {}, [], [], [], duals)
    try:
        certificate, gap = with_proved_bound(model, draft)
        outputs.write_text(path, to_text(certificate))
    except (Rejected, InputError) as error:
        return None, f"no certificate was written: {error}"
    return certificate.bound, _proves(path, certificate, gap <= TOLERANCE)


def _proves(path: Path, certificate: Certificate, is_closed: bool) -> str:
    proved = "optimality" if is_closed else f"only a bound of {number(certificate.bound)}"
    return f"the certificate {path} proves {proved}"


def _certificate(monitor: Monitor, tree: Tree, witness: Witness) -> Certificate:
    """The tree's program is only scaled, so it has the user's variables, and their integers' values."""
    model, origins, unit = monitor.presolved.given.model, Origins(tree), monitor.presolved.cost_unit
    names = np.array(model.variables, dtype=object)
    shared = np.flatnonzero(tree.shared)
    solution = {names[at]: float(monitor.solution[at]) for at in np.flatnonzero(monitor.solution)}
    # The tree leaves out the cost of an expanded integer's lower bound, which the verifier shares out.
    holders = np.bincount(np.concatenate([node.columns for node in tree.nodes]), minlength=len(origins.bases))
    left_out = (monitor.model.program.cost * tree.shift) @ (tree.recovery == 1) / holders
    return Certificate(
        model=model_digest(model),
        objective=monitor.reported(monitor.incumbent),
        bound=monitor.presolved.in_own_sense(monitor.strengthened(witness.bound)),
        solution=solution if monitor.has_solution else None,
        step=unit * monitor.step,
        copies=_copies(model, tree),
        blocks=[
            BlockClaim(
                node.name,
                names[np.unique(origins.variables[node.columns])].tolist(),
                unit * float(minimum + left_out[node.columns].sum()),
            )
            for node, minimum in zip(tree.nodes, witness.minima, strict=True)
        ],
        bits=[
            Bit(names[origins.variables[k]], int(origins.bases[k]), int(origins.places[k])) for k in shared
        ],
        rows=list(_rows(tree, witness, unit)),
    )


def _copies(model: Model, tree: Tree) -> dict[str, str]:
    """Tied variables that the tree has made one, or has fixed together."""
    _, first, second = model.program.tie_rows()
    groups, recovery = components(model.program.num_columns, first, second), tree.recovery
    originals: dict[tuple[int, frozenset[int]], str] = {}
    copies = {}
    for column in np.union1d(first, second):
        images = frozenset(recovery.indices[recovery.indptr[column] : recovery.indptr[column + 1]].tolist())
        name = model.variables[column]
        if (original := originals.setdefault((groups[column], images), name)) != name:
            copies[name] = original
    return copies


def _rows(tree: Tree, witness: Witness, unit: float) -> Iterator[Row]:
    numbers = np.cumsum(tree.shared) - 1
    linear = [(at, Product((place,))) for at, edge in enumerate(tree.edges) for place in range(edge.width)]
    for (at, key), multiplier in zip([*linear, *witness.rows], witness.multipliers.tolist(), strict=True):
        assert isinstance(key, Product)
        if multiplier:
            edge = tree.edges[at]
            bits = numbers[tree.nodes[edge.child].columns[edge.in_child]]
            ones, zeros = bits[list(key.ones)].tolist(), bits[list(key.zeros)].tolist()
            yield Row(edge.parent, edge.child, ones, zeros, unit * multiplier)


class Certifying(Goal):
    """Keeps the best witness, and is reached only when that closes the gap."""

    by_pricing_alone = True

    def __init__(self) -> None:
        self.best: Witness | None = None

    def is_reached(self, monitor: Monitor) -> bool:
        return monitor.is_closed_by(self.best.bound if self.best else -math.inf)

    def hear(self, witness: Witness) -> None:
        if self.best is None or witness.bound > self.best.bound:
            self.best = witness if witness.bound > -math.inf else None
