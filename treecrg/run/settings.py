"""Every setting of a run, checked once. Flags, the TOML file and keywords all build this object."""

import math
import os
import reprlib
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Self

import attrs

from treecrg.errors import InputError, suggestion

if TYPE_CHECKING:
    from treecrg.encodings.protocol import Encoding

BACKENDS = ("highs", "scip", "gurobi")

STAR_METHODS = ("lshaped", "scenario")

_PARTS = {
    "sizing": ("auto", "given"),
    "start": ("search", "monolithic"),
    "multipliers": ("smoothed", "simplex"),
    "pricing": ("auto", "kernels", "mip"),
    "separation": ("short", "exact"),
    "incumbents": ("tree", "mip"),
    "finish": ("enumerate", "converge"),
}

PRESETS = {
    "fast": {part: first for part, (first, *_) in _PARTS.items()},
    "paper": {part: last for part, (*_, last) in _PARTS.items()},
}

CHOICES: dict[str, tuple[str, ...]] = {
    "method": ("auto", "crg", "monolithic", "lshaped", "scenario"),
    "backend": BACKENDS,
    "master_backend": BACKENDS,
    "pricing_backend": BACKENDS,
    "separation_backend": BACKENDS,
    "preset": tuple(PRESETS),
    "encoding": ("auto", "vertex", "monomial", "reflected", "generalized", "hybrid", "linear"),
    **_PARTS,
}

_KEYWORDS = ("initial", "fix")
_STARTS = ("warm_start", "warmstart", "mip_start", "mipstart", "x0")
_TO_START = "to start from a solution, use `initial`"


def _choice(_: object, field: Any, value: object) -> None:
    if value is None and field.default is None:
        return
    if not isinstance(value, str) or value not in CHOICES[field.name]:
        hint = suggestion(value[:100] if isinstance(value, str) else "", CHOICES[field.name])
        if field.name == "start" and not hint.endswith("?"):
            hint += f"; {_TO_START}"
        raise InputError(f"unknown {field.name} {_shown(value)}; {hint}")


def _shown(value: object) -> str:
    """A whole solution, given by mistake, must not fill the screen."""
    return reprlib.repr(dict(value) if isinstance(value, Mapping) else value)


def _flag(_: object, field: Any, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{field.name} must be true or false, not {_shown(value)}")


def _options(given: object) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"options must map the backend's parameters to values, not be {_shown(given)}")
    return dict(given)


def _environment(_: object, field: Any, value: object) -> None:
    if value is not None and not hasattr(value, "setParam"):
        raise InputError(f"environment must be a gurobipy.Env, given from Python, not {_shown(value)}")


def _encoding(settings: object, field: Any, value: object) -> None:
    if isinstance(value, str):
        _choice(settings, field, value)
    elif isinstance(value, type):
        raise InputError(f"pass an instance of the encoding, {value.__name__}(), not the class")
    else:
        for member in ("separate", "evaluate", "linearise"):
            if not callable(getattr(value, member, None)):
                raise InputError(f"the encoding {_shown(value)} has no method {member!r}")


def _scheduler(_: object, field: Any, value: object) -> None:
    is_address = isinstance(value, str) and bool(value.strip())
    is_of_dask = not isinstance(value, type) and {"scheduler_info", "scheduler_address"} & set(dir(value))
    if not (value is None or is_address or is_of_dask):
        raise InputError(
            f"scheduler must be the address of a Dask scheduler, a Client or a cluster, not {_shown(value)}"
        )


def _number(default: float | None, kind: type, accepts: Callable[[Any], bool], wanted: str) -> Any:
    def check(_: object, field: Any, value: object) -> None:
        if value is None and default is None:
            return
        if isinstance(value, bool) or not isinstance(value, kind) or not accepts(value):
            raise InputError(f"{field.name} must be {wanted}, not {_shown(value)}")

    return attrs.field(default=default, validator=check)


@attrs.frozen(kw_only=True)
class Settings:
    """See docs/settings.md. A part or role left at None follows `preset` or `backend`."""

    method: str = attrs.field(default="auto", validator=_choice)
    backend: str = attrs.field(default="highs", validator=_choice)
    master_backend: str | None = attrs.field(default=None, validator=_choice)
    pricing_backend: str | None = attrs.field(default=None, validator=_choice)
    separation_backend: str | None = attrs.field(default=None, validator=_choice)
    preset: str = attrs.field(default="fast", validator=_choice)
    encoding: "str | Encoding[Any]" = attrs.field(default="auto", validator=_encoding)
    time_limit: float | None = _number(None, Real, lambda time: time >= 0, "a number of seconds, 0 or more")
    memory_limit: float | None = _number(None, Real, lambda size: size > 0, "a positive number of gigabytes")
    gap: float = _number(1e-6, Real, lambda value: 0 <= value < math.inf, "a fraction, 0 or more")
    workers: int | None = _number(None, Integral, lambda n: 1 <= n <= 1024, "a whole number from 1 to 1024")
    seed: int = _number(0, Integral, lambda value: 0 <= value < 2**31, "a whole number from 0 to 2147483647")
    scheduler: Any = attrs.field(default=None, validator=_scheduler)
    options: dict[str, Any] = attrs.field(factory=dict, converter=_options, hash=False)
    environment: Any = attrs.field(default=None, validator=_environment)
    risk: float = _number(0.0, Real, lambda value: 0 <= value <= 1, "a weight from 0 to 1")
    confidence: float = _number(0.9, Real, lambda value: 0 <= value <= 0.999999, "from 0 to 0.999999")
    vss: bool = attrs.field(default=False, validator=_flag)
    evpi: bool = attrs.field(default=False, validator=_flag)
    duals: bool = attrs.field(default=False, validator=_flag)
    sizing: str | None = attrs.field(default=None, validator=_choice)
    start: str | None = attrs.field(default=None, validator=_choice)
    multipliers: str | None = attrs.field(default=None, validator=_choice)
    pricing: str | None = attrs.field(default=None, validator=_choice)
    separation: str | None = attrs.field(default=None, validator=_choice)
    incumbents: str | None = attrs.field(default=None, validator=_choice)
    finish: str | None = attrs.field(default=None, validator=_choice)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        known = tuple(attrs.fields_dict(cls))
        for key in values:
            if key in _KEYWORDS:
                raise InputError(f"{key} is no setting: it is the flag --{key}, or a keyword of `solve`")
            if key not in known:
                hint = _TO_START if key.lower() in _STARTS else suggestion(key, (*known, *_KEYWORDS))
                raise InputError(f"unknown setting {key!r}; {hint}")
        return cls(**values)

    def part(self, name: str) -> str:
        return getattr(self, name) or PRESETS[self.preset][name]

    def backend_for(self, role: str) -> str:
        return getattr(self, f"{role}_backend") or self.backend

    @property
    def has_products(self) -> bool:
        """Whether the encoding generates rows, and all of them are products."""
        return isinstance(self.encoding, str) and self.encoding != "linear"

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(name for name in ("evpi", "vss") if getattr(self, name))

    @property
    def threads(self) -> int:
        if self.workers is not None:
            return int(self.workers)
        if self.environment is not None and self.method != "monolithic":
            return 1  # It serves one solve at a time.
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
