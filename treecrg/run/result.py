"""What a run returns."""

import math
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import attrs

from treecrg.adapters.translation import LibraryValues
from treecrg.analysis.conflict import Member
from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import csv_text, number
from treecrg.model.expressions.values import value_of
from treecrg.model.outcomes import Lineage
from treecrg.run.deferred import NamedValues, Table, plain, whole
from treecrg.runtime.progress import Listener, Record, Status

FORMAT_VERSION = 1


@attrs.frozen(kw_only=True)
class BlockSummary:
    """One block of the tree. `boundary` and `generated_rows` are those of the edge to its parent."""

    name: str
    parent: int | None
    variables: int
    rows: int
    boundary: int
    generated_rows: int | None


@attrs.frozen(kw_only=True)
class ScenarioSummary:
    """One leaf of a scenario tree. `cost` is the unweighted objective of every stage on the way to it."""

    name: str
    probability: float
    cost: float | None


@attrs.frozen(kw_only=True)
class Measure:
    """The VSS or the EVPI. It has a `value` once every solve has closed its gap; the bounds are proved."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    reason: str

    def __str__(self) -> str:
        if self.value is not None:
            amount = "infinite" if self.value == math.inf else number(self.value)
        elif self.upper is not None:
            amount = f"from {number(self.lower)} to {number(self.upper)}"
        else:
            amount = "undefined" if self.lower is None else f"at least {number(self.lower)}"
        return f"{amount} ({self.reason})"

    def _as_json(self) -> dict[str, Any]:
        finite = {key: None if value == math.inf else value for key, value in attrs.asdict(self).items()}
        return finite | {"infinite": self.value == math.inf}


@attrs.frozen(kw_only=True)
class Result:
    """The outcome of a run; docs/results.md describes each field."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float
    method: str
    reason: str
    _solution: dict[str, float] | NamedValues | None = attrs.field(default=None, repr=False, eq=whole)
    first_stage: dict[str, float] | None = attrs.field(default=None, repr=False)
    _duals: NamedValues | None = attrs.field(default=None, repr=False, eq=whole)
    _scenarios: tuple[ScenarioSummary, ...] | Table[ScenarioSummary] = attrs.field(
        default=(), repr=False, eq=whole
    )
    vss: Measure | None = attrs.field(default=None, repr=False)
    evpi: Measure | None = attrs.field(default=None, repr=False)
    conflict: tuple[Member, ...] = attrs.field(default=(), repr=False)
    certified_bound: float | None = attrs.field(default=None, repr=False)
    iterations: int = 0
    columns: int = attrs.field(default=0, repr=False)
    rows: int = attrs.field(default=0, repr=False)
    phases: dict[str, float] = attrs.field(factory=dict, repr=False)
    notes: tuple[str, ...] = attrs.field(default=(), repr=False)
    versions: dict[str, str] = attrs.field(repr=False)
    model: str = attrs.field(default="", repr=False)
    sense: str | None = attrs.field(default=None, repr=False)
    settings: dict[str, Any] = attrs.field(repr=False)
    _blocks: tuple[BlockSummary, ...] | Table[BlockSummary] = attrs.field(default=(), repr=False, eq=whole)
    history: tuple[Record, ...] = attrs.field(default=(), repr=False)
    _lineage: Lineage | None = attrs.field(default=None, repr=False, eq=False)
    _reduced_costs: NamedValues | None = attrs.field(default=None, repr=False, eq=False)

    @property
    def solution(self) -> dict[str, float] | None:
        return whole(self._solution)

    @property
    def duals(self) -> dict[str, float] | None:
        return whole(self._duals)

    @property
    def scenarios(self) -> tuple[ScenarioSummary, ...]:
        return whole(self._scenarios)

    @property
    def blocks(self) -> tuple[BlockSummary, ...]:
        return whole(self._blocks)

    def value(self, item: object, scenario: str | None = None) -> Any:
        """The value of a variable, its name or an expression; for an array or a list, a numpy array.

        Args:
            scenario: The node of a scenario tree whose variables are meant, with those above it.

        Raises:
            InputError: If there is no solution, or it lacks a variable or the scenario.
        """
        if (solution := self._solution) is None:
            raise InputError(f"the run ended as {self.status.value}, without a solution")
        nodes = [] if scenario is None else self._path_to(scenario)
        if isinstance(solution, LibraryValues) and not isinstance(item, str):
            if (found := solution.get(item)) is None:
                raise InputError(f"this {type(item).__name__} is not a variable that the solved model uses")
            return found
        try:
            return value_of(item, solution, nodes)
        except KeyError as error:
            name = error.args[0]
            own = (key.removeprefix(f"{name}@") for key in solution if key.startswith(f"{name}@"))
            example = next(own, None)
            hint = "" if example is None else f"; it belongs to a scenario, as with scenario={example!r}"
            raise InputError(f"the solution has no variable {name!r}{hint}") from None

    def _path_to(self, name: object) -> list[str]:
        if self._lineage is None:
            raise InputError("the problem has no scenarios")
        if not isinstance(name, str) or name not in self._lineage.nodes:
            examples = ", ".join(repr(scenario.name) for scenario in self.scenarios[:3])
            raise InputError(f"no scenario is named {name!r}; the names are like {examples}")
        return list(self._lineage.path(name))

    def write_csv(
        self,
        *,
        first_stage: str | PathLike[str] | None = None,
        scenarios: str | PathLike[str] | None = None,
        duals: str | PathLike[str] | None = None,
    ) -> None:
        """Write tables: the first-stage decision, each scenario's probability and cost, each row's dual.

        Raises:
            InputError: If the result lacks a table, or a file cannot be written. None is then changed.
        """
        given = [path for path in (first_stage, scenarios, duals) if path is not None]
        if not given or not all(isinstance(path, str | PathLike) and "\0" not in str(path) for path in given):
            raise InputError("write_csv needs the path of a file, as first_stage=, scenarios= or duals=")
        if self._solution is None and (first_stage is not None or duals is not None or not self._scenarios):
            raise InputError(f"the run ended as {self.status.value}, without a solution")
        if not self._scenarios and (first_stage is not None or scenarios is not None):
            raise InputError("the problem has no scenarios")
        if duals is not None and self._duals is None:
            why = "its notes say why" if self.settings.get("duals") else "solve with duals=True"
            raise InputError(f"the result has no duals; {why}")
        outputs.check_outputs(map(Path, given))
        if first_stage is not None:
            decision = (self.first_stage or {}).items()
            outputs.write_text(Path(first_stage), csv_text(("variable", "value"), decision))
        if scenarios is not None:
            table = self._scenarios
            costs = table.lines() if isinstance(table, Table) else map(attrs.astuple, table)
            outputs.write_text(Path(scenarios), csv_text(("scenario", "probability", "cost"), costs))
        if duals is not None and self._duals is not None:
            outputs.write_text(Path(duals), csv_text(("row", "dual"), self._duals.lines()))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` writes."""
        return {key: plain(part) for key, part in self._document().items()}

    def _document(self) -> dict[str, Any]:
        """The same, with the long parts still unmade."""
        hidden = ("lineage", "reduced_costs")
        return {
            "format_version": FORMAT_VERSION,
            **{key.alias: getattr(self, key.name) for key in attrs.fields(Result) if key.alias not in hidden},
            "status": self.status.value,
            "vss": self.vss and self.vss._as_json(),
            "evpi": self.evpi and self.evpi._as_json(),
        }


class RunListener(Listener, Protocol):
    """A listener that is also told the result."""

    def finished(self, result: Result) -> None: ...
