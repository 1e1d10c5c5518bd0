"""A suite: a TOML file of instances, methods and settings, read into jobs (see docs/reproduce.md)."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from treecrg.errors import InputError, suggestion
from treecrg.formats.text import read_text
from treecrg.problems.arguments import MOST_PARTS, require_whole
from treecrg.run.config import FORMAT_VERSION, check_version, line_of, overridden, parse_toml
from treecrg.run.settings import Settings
from treecrg.study.bench.instance import Instance, arguments_of
from treecrg.study.bench.job import Job

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("suites").glob("*.toml"))}
_KEYS = ("version", "jobs", "settings", "methods", "instances")
_METHOD_NAME = re.compile(r"\w[\w.+-]{0,39}")
_GROUP_HEADER = re.compile(r"^[^\S\n]*\[\[\s*[\"']?instances[\"']?\s*\]\]", re.MULTILINE)


@attrs.frozen(kw_only=True)
class Suite:
    """The jobs, instance by instance, and how many of them run at once."""

    name: str
    jobs: list[Job]
    at_once: int

    def slice(self, wanted: Mapping[str, Collection[object]]) -> list[Job]:
        """The jobs whose `method`, and whose instance's arguments, are among the wanted values."""
        facts = [job.instance.source | {"method": job.method} for job in self.jobs]
        for key, values in wanted.items():
            present = list(dict.fromkeys(fact[key] for fact in facts if key in fact))
            for value in values:
                if value not in present:
                    hint = f"; it has {', '.join(map(str, present))}" if present else ""
                    raise InputError(f"the suite has no run with {key} {value!r}{hint}")
        pairs = zip(self.jobs, facts, strict=True)
        chosen = [job for job, fact in pairs if all(fact.get(key) in wanted[key] for key in wanted)]
        if not chosen:
            raise InputError(f"no run of the suite has that {' and '.join(wanted)} together")
        return chosen


def load_suite(name: str, settings: Mapping[str, Any], sizes: Mapping[str, int]) -> Suite:
    """A shipped suite by its name, or a file. `settings` and `sizes` override what it says."""
    _check_settings(settings)
    if name not in SHIPPED and name.isalpha() and not Path(name).exists():
        raise InputError(f"there is no suite or file {name!r}; {suggestion(name, tuple(SHIPPED))}")
    return _Reader(SHIPPED.get(name, Path(name)), settings, sizes).suite()


class _Reader:
    def __init__(self, path: Path, settings: Mapping[str, Any], sizes: Mapping[str, int]) -> None:
        self._path, self._overrides, self._sizes = path, settings, sizes
        self._text = read_text(path)
        self._document = parse_toml(self._text, path)

    def suite(self) -> Suite:
        document = self._document
        with self._at("version"):
            check_version(document.get("version", FORMAT_VERSION))
        for key in document:
            with self._at(key):
                if key in attrs.fields_dict(Settings):
                    raise InputError(f"{key!r} belongs under [settings]")
                _require_known(key, _KEYS)
        with self._at("jobs"):
            require_whole("jobs", at_once := document.get("jobs", 1), 1)
        methods = list(self._methods())
        jobs = [
            Job(instance=instance, method=name, settings=settings)
            for instance in self._instances(len(methods))
            for name, settings in methods
        ]
        jobs = [job for job in jobs if job.instance.is_star or not job.needs_star]
        if not jobs:
            raise InputError("every method needs a star, and no instance is one", self._path)
        return Suite(name=self._path.stem, jobs=jobs, at_once=at_once)

    def _methods(self) -> Iterator[tuple[str, Settings]]:
        common = self._settings(self._document.get("settings", {}), "settings")
        methods = self._document.get("methods")
        with self._at("methods"):
            if not methods or not isinstance(methods, dict):
                raise InputError(
                    'a suite needs a table [methods], with lines such as crg = { method = "crg" }'
                )
        for name, own in methods.items():
            with self._at("methods", name):
                if not _METHOD_NAME.fullmatch(name):
                    raise InputError(f"a method's name is one word of up to 40 characters, not {name!r}")
            values = overridden(overridden(common, self._settings(own, "methods", name)), self._overrides)
            for seed in _listed("seed", values.get("seed", 0)):
                yield name, Settings.from_mapping(values | {"seed": seed})

    def _settings(self, table: object, *keys: str) -> dict[str, Any]:
        with self._at(*keys):
            if not isinstance(table, dict):
                raise InputError(f"{keys[-1]} must be a table of settings, not {table!r}")
        values: dict[str, Any] = {}
        for key, value in table.items():
            with self._at(*keys, key):
                if (name := key.replace("-", "_")) in values:
                    raise InputError(f"{name} is set twice")
                if name == "jobs":
                    raise InputError("jobs is not a setting; move it to the top of the file")
                if isinstance(value, dict | list) and name != "seed":
                    raise InputError(f"{name} takes one value; to compare several, give each its own method")
                for single in _listed(name, value):
                    _check_settings({name: single})
                values[name] = value
        return values

    def _instances(self, methods: int) -> list[Instance]:
        groups = self._document.get("instances")
        with self._at("instances"):
            if not groups or not isinstance(groups, list) or not all(isinstance(g, dict) for g in groups):
                raise InputError("a suite needs one or more tables [[instances]], with double brackets")
        instances: dict[str, Instance] = {}
        for index, group in enumerate(groups):
            choices = self._choices(group, index)
            with self._at("instances", group=index):
                if methods * (len(instances) + math.prod(map(len, choices.values()))) > MOST_PARTS:
                    raise InputError(f"the suite has more than {MOST_PARTS:,} runs")
            for values in itertools.product(*choices.values()):
                instance = self._instance(dict(zip(choices, values, strict=True)), index)
                with self._at("instances", group=index):
                    if instances.setdefault(instance.name, instance) is not instance:
                        raise InputError(f"the instance {instance.name} is in the suite twice")
        for key in self._sizes:
            if not any(key in instance.source for instance in instances.values()):
                raise InputError(f"no instance of the suite has {key} to override", self._path)
        return list(instances.values())

    def _choices(self, group: dict[str, Any], index: int) -> dict[str, list[Any]]:
        """The values of each key of one table [[instances]]."""
        known: list[tuple[str, ...]] = [("file",)]
        if "file" not in group:
            with self._at("instances", "problem" if "problem" in group else "", group=index):
                if "problem" not in group:
                    raise InputError("these instances need a problem or a file")
                known = [("problem", *arguments_of(name)) for name in _listed("problem", group["problem"])]
        choices = {}
        for key, value in group.items():
            with self._at("instances", key, group=index):
                for keys in known:
                    _require_known(key, keys)
                choices[key] = _listed(key, value)
        return choices | {key: [size] for key, size in self._sizes.items() if key in known[0]}

    def _instance(self, arguments: dict[str, Any], index: int) -> Instance:
        try:
            if "file" in arguments:
                return Instance.from_file(arguments["file"], self._path.parent)
            return Instance.generated(arguments.pop("problem"), arguments)
        except InputError as error:
            # A generator's message begins with the argument at fault.
            culprit = re.split("[ ,]", error.cause.removeprefix("unknown "))[0]
            with self._at("instances", "file" if "file" in arguments else culprit, group=index):
                raise

    @contextmanager
    def _at(self, *keys: str, group: int = 0) -> Iterator[None]:
        """Blame an error on the line of the keys, or else of their table, in the given [[instances]]."""
        try:
            yield
        except InputError as error:
            starts = [header.start() for header in _GROUP_HEADER.finditer(self._text)]
            text = self._text
            if keys[0] == "instances" and group < len(starts):
                start, end = [*starts, len(text)][group : group + 2]
                text = "\n" * text.count("\n", 0, start) + text[start:end]
            raise InputError(str(error), self._path, line_of(keys, text) or line_of(keys[:1], text)) from None


def _require_known(key: str, known: tuple[str, ...]) -> None:
    if key not in known:
        raise InputError(f"unknown key {key!r}; {suggestion(key, known)}")


def _check_settings(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, int | float) and abs(value) >= 2**63:
            raise InputError(f"{name} is too large")
    Settings.from_mapping(values)


def _listed(key: str, value: object) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list")
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"{key} lists a value twice")
    return values
