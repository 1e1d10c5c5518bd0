"""The folder of a study, whose results file has one run on each line and only ever gains whole lines."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

import attrs

from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import cause_of
from treecrg.study.bench.job import Job, Run

RESULTS = "results.jsonl"
_START = b'{"format_version"'


class Store:
    """The runs in a folder, each of which must be one of the suite's jobs. Write only inside `locked`."""

    def __init__(self, folder: Path, jobs: Iterable[Job]) -> None:
        self.path = folder / RESULTS
        self.runs: dict[tuple[str, str, int], Run] = {}
        expected = {job.key: job for job in jobs}
        try:
            *lines, tail = (self.path.read_bytes() if self.path.exists() else b"").split(b"\n")
        except OSError as error:
            raise InputError(f"cannot be read: {cause_of(error)}", self.path) from None
        self._ends_cleanly = not tail
        for number, line in enumerate(lines if _is_torn(tail) else [*lines, tail], start=1):
            try:
                if line.strip():
                    self._admit(Run.from_json(line), expected)
            except InputError as error:
                raise InputError(error.cause, self.path, number) from None

    def add(self, run: Run) -> None:
        if not self._ends_cleanly:
            self._rewrite()
        with outputs.explained(self.path), self.path.open("ab") as file:
            file.write(run.to_json().encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self.runs[run.job.key] = run

    def forget_failures(self, jobs: Iterable[Job]) -> None:
        failures = [job.key for job in jobs if job.key in self.runs and self.runs[job.key].failed]
        for key in failures:
            del self.runs[key]
        if failures:
            self._rewrite()

    def _rewrite(self) -> None:
        outputs.write_text(self.path, "".join(f"{run.to_json()}\n" for run in self.runs.values()))
        self._ends_cleanly = True

    def _admit(self, run: Run, expected: dict[tuple[str, str, int], Job]) -> None:
        if run.job.key in self.runs:
            raise InputError(f"this is a second run of {run.job}; delete one of the two lines")
        if difference := _difference(run.job, expected.get(run.job.key)):
            raise InputError(
                f"the run of {run.job} {difference}; use the suite and flags that began this folder, "
                "or another --out"
            )
        self.runs[run.job.key] = run


def make_folder(folder: Path) -> None:
    with outputs.explained(folder):
        folder.mkdir(parents=True, exist_ok=True)


def locked(folder: Path) -> AbstractContextManager[None]:
    """Make the folder and keep other benches out."""
    make_folder(folder)
    return outputs.claimed(folder / RESULTS, "another bench is writing to this folder")


def _is_torn(tail: bytes) -> bool:
    """Whether what follows the last line end is the start of a run. A power cut can leave zeros for it."""
    if not _START.startswith(tail.rstrip(b"\0")[: len(_START)]):
        return False
    try:
        Run.from_json(tail)
    except InputError:
        return True
    return False


def _difference(stored: Job, wanted: Job | None) -> str:
    if wanted is None:
        return "is not in this suite"
    if stored.instance.digest != wanted.instance.digest:
        return "was made on a different model of that name"
    now = attrs.asdict(wanted.settings)
    for name, then in attrs.asdict(stored.settings).items():
        if then != now[name]:
            return f"was made with {name} = {then!r}, not {now[name]!r}"
    return ""
