"""Settings from a TOML file, overridden by flags or keywords; and back to plain values."""

import math
import re
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import attrs

from treecrg.backends import session
from treecrg.errors import InputError, suggestion
from treecrg.run.roles import ROLES, backend_of
from treecrg.run.settings import CHOICES, PRESETS, Settings

FORMAT_VERSION = 1
"""Of a settings file, and of a bench's suite, which holds settings too."""

_ROLES = {"default": "backend"} | {role: f"{role}_backend" for role in ROLES}
_TABLE = re.compile(r"\s*\[+([^\]]*)\]")
_ASSIGNMENT = re.compile(r"([^=#]+)=")
_LOOKALIKE = re.compile(r"[\u00a0\u2018\u2019\u201c\u201d]")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")


def load_settings(config: str | PathLike[str] | None, overrides: Mapping[str, Any]) -> Settings:
    """The file's settings, then the overrides. Options are overridden one by one."""
    if config is not None and not isinstance(config, str | PathLike):
        raise InputError(f"config must be the path of a TOML file, not {config!r}")
    stored, lines = ({}, {}) if config is None else _read(config)
    spelt = {name: _spelt(name, value) for name, value in overrides.items()}
    settings = Settings.from_mapping(overridden(stored, spelt))
    if config is None or not lines:
        return settings
    given = settings.options if "options" in overrides else {}
    replaced = {name.strip().lower() for name in given}
    kept = {name: value for name, value in stored["options"].items() if name.lower() not in replaced}
    with session():
        backend_of(attrs.evolve(settings, options={}))  # A missing backend is no fault of the file's.
        for name, value in kept.items():
            try:
                backend_of(attrs.evolve(settings, options={name: value}))
            except InputError as error:
                raise InputError(error.cause, config, lines[name]) from None
    return attrs.evolve(settings, options=kept | given)


def overridden(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Overriding `backend` overrides the backends of single roles too."""
    replaced = _ROLES.values() if "backend" in overrides else ()
    return {name: value for name, value in values.items() if name not in replaced} | dict(overrides)


def _spelt(name: str, value: object) -> object:
    """A choice such as "CRG" or "HiGHS" as the settings spell it. Any other value stays as it is."""
    word = value.strip().lower() if isinstance(value, str) else None
    return word if word in CHOICES.get(name, ()) else value


def as_used(settings: Settings) -> dict[str, Any]:
    """Every setting as a JSON value, with what the preset, the backend and the machine decide filled in."""
    values = attrs.asdict(settings, recurse=False)
    values |= {part: settings.part(part) for part in PRESETS[settings.preset]}
    values |= {name: values[name] or settings.backend for name in _ROLES.values()}
    values |= {name: float(values[name]) for name in ("gap", "risk", "confidence")}
    values |= {"workers": settings.threads, "seed": int(settings.seed)}
    values["options"] = {name: _plain(value) for name, value in settings.options.items()}
    if settings.environment is not None:
        values["environment"] = type(settings.environment).__name__
    for limit in ("time_limit", "memory_limit"):
        values[limit] = None if values[limit] in (None, math.inf) else float(values[limit])
    if not isinstance(settings.encoding, str):
        values["encoding"] = type(settings.encoding).__name__
    if hasattr(settings.scheduler, "scheduler_address"):
        values["scheduler"] = settings.scheduler.scheduler_address
    elif not isinstance(settings.scheduler, str | None):
        values["scheduler"] = getattr(settings.scheduler.scheduler, "address", None)
    return values


def _plain(value: object) -> object:
    """Text where strict JSON has no such value. The backends read text too."""
    is_plain = isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)


def _read(path: str | PathLike[str]) -> tuple[dict[str, Any], dict[str, int | None]]:
    """The settings, and the line of each of the backend's options."""
    from treecrg.formats.text import read_text

    text = read_text(path)
    document = parse_toml(text, path)
    values: dict[str, Any] = {}
    lines: dict[str, int | None] = {}
    for keys, value in _entries(document):
        try:
            if (name := _setting(keys)) == "version":
                check_version(value)
                continue
            if name in values:
                raise InputError(f"{name} is set twice")
            if isinstance(value, int) and abs(value) >= 2**63:
                raise InputError(f"{name} is too large")
            values[name] = _spelt(name, value)
            Settings.from_mapping({name: values[name]})
            if name == "options":
                lines = {option: line_of((*keys, option), text) for option in value}
        except InputError as error:
            raise InputError(error.cause, path, line_of(keys, text)) from None
    return values, lines


def parse_toml(text: str, path: str | PathLike[str]) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: the values are nested too deeply", path) from None
    except ValueError as error:
        place = _PLACE.search(str(error))
        line = place and (int(place[1]) if place[1] else text.rstrip("\n").count("\n") + 1)
        cause = _PLACE.sub("", str(error))
        hint = _hint(cause, text.split("\n")[line - 1] if line else "")
        raise InputError(f"not valid TOML: {cause[:1].lower()}{cause[1:]}{hint}", path, line) from None


def _hint(cause: str, line: str) -> str:
    if lookalike := _LOOKALIKE.search(line.partition("#")[0]):
        return f"; the line holds {lookalike[0]!a}, where TOML needs a plain space or quote"
    if "/" in line.partition("=")[0].partition("#")[0]:
        return '; a key with a slash needs quotes, as in "presolving/maxrounds" = 0'
    return '; text needs quotes, as in method = "crg"' if cause == "Invalid value" else ""


def _entries(document: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value with its keys. The version comes first: a newer file's other keys may be unknown."""
    for key in sorted(document, key=lambda key: key.lower() != "version"):
        if key.lower() == "backend" and isinstance(document[key], dict):
            yield from (((key, role), value) for role, value in document[key].items())
        else:
            yield (key,), document[key]


def check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"version must be {FORMAT_VERSION}, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(f"version {version} needs a newer treecrg; this one reads version {FORMAT_VERSION}")


def _setting(keys: tuple[str, ...]) -> str:
    name = keys[-1].lower().replace("-", "_")
    if len(keys) == 1:
        return name
    if name in _ROLES:
        return _ROLES[name]
    if hasattr(Settings(), name):
        raise InputError(f"{keys[-1]!r} is not a role of [backend]; move it above that table")
    raise InputError(f"unknown role {keys[-1]!r} in [backend]; {suggestion(name, tuple(_ROLES))}")


def line_of(keys: tuple[str, ...], text: str) -> int | None:
    """The line that sets the keys, or the inline table around them. tomllib keeps no positions."""
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _TABLE.match(line):
            table = _split(header[1])
            if table[: len(keys)] == keys:
                return number
        elif assignment := _ASSIGNMENT.match(line):
            written = table + _split(assignment[1])
            if written[: len(keys)] == keys[: len(written)]:
                return number
    return None


def _split(dotted: str) -> tuple[str, ...]:
    return tuple(key.strip().strip("\"'") for key in dotted.split("."))
