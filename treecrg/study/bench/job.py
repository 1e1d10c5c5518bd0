"""One method on one instance, and the record of how it went. docs/reproduce.md has the stored fields."""

import json
from typing import Any, Self

import attrs
from attrs.validators import deep_iterable, instance_of, optional

from treecrg.errors import InputError
from treecrg.run.settings import STAR_METHODS, Settings
from treecrg.runtime.progress import Status
from treecrg.study.bench.instance import Instance

FORMAT_VERSION = 1
ERROR, CRASHED = "error", "crashed"

_NUMBER = instance_of((int, float))


def _measure() -> Any:
    return attrs.field(default=None, validator=optional(_NUMBER))


@attrs.frozen(kw_only=True)
class Job:
    """`method` is the suite's name for the settings."""

    instance: Instance
    method: str = attrs.field(validator=instance_of(str))
    settings: Settings

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance.name, self.method, self.settings.seed

    @property
    def needs_star(self) -> bool:
        return self.settings.method in STAR_METHODS

    @property
    def label(self) -> str:
        return f"{self.method} with seed {self.settings.seed}" if self.settings.seed else self.method

    def __str__(self) -> str:
        return f"{self.label} on {self.instance.name}"

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        instance, settings = Instance(**values["instance"]), Settings.from_mapping(values["settings"])
        return cls(instance=instance, method=values["method"], settings=settings)


@attrs.frozen(kw_only=True)
class Round:
    """A separation that added rows: for each edge, how many, and their literals in all."""

    seconds: float = attrs.field(validator=_NUMBER)
    cuts: list[int] = attrs.field(validator=deep_iterable(instance_of(int)))
    literals: list[int] = attrs.field(validator=deep_iterable(instance_of(int)))


@attrs.frozen(kw_only=True)
class Run:
    """What came of a job.

    Attributes:
        status: A result's status, `ERROR` or `CRASHED`.
        peak_memory: In gigabytes.
        trace: The seconds, bound and objective after each change.
        signatures: For each edge, the rows of the first round. The literal `p` is the boundary's variable
            `p`, counted from 1, and `-p` is its complement.
    """

    job: Job
    status: str = attrs.field(validator=instance_of(str))
    reason: str = ""
    objective: float | None = _measure()
    bound: float | None = _measure()
    gap: float | None = _measure()
    seconds: float = attrs.field(validator=_NUMBER)
    cpu_seconds: float | None = _measure()
    peak_memory: float | None = _measure()
    finished_by: str | None = None
    iterations: int = attrs.field(default=0, validator=instance_of(int))
    columns: int = 0
    phases: dict[str, float] = attrs.field(factory=dict)
    versions: dict[str, str] = attrs.field(factory=dict, validator=instance_of(dict))
    machine: str = ""
    trace: list[list[float | None]] = attrs.field(factory=list, repr=False)
    rounds: list[Round] = attrs.field(factory=list, repr=False)
    signatures: list[list[list[int]]] = attrs.field(factory=list, repr=False)

    @property
    def solved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)

    @property
    def failed(self) -> bool:
        """Whether something other than the method's strength or the suite's limits ended the run."""
        return self.status in (ERROR, CRASHED, Status.INTERRUPTED)

    @property
    def cuts(self) -> int:
        return sum(sum(added.cuts) for added in self.rounds)

    def to_json(self) -> str:
        values = {"format_version": FORMAT_VERSION, **attrs.asdict(self)}
        return json.dumps(values, allow_nan=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, line: bytes) -> Self:
        try:
            values = json.loads(line)
            version = values.pop("format_version")
            if version == FORMAT_VERSION:
                rounds = [Round(**added) for added in values["rounds"]]
                return cls(**values | {"job": Job.from_dict(values["job"]), "rounds": rounds})
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError("this line is not a run as `treecrg bench` writes it") from None
        raise InputError(f"this run has format version {version!r}; this treecrg reads {FORMAT_VERSION}")
