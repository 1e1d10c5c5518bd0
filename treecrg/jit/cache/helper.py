"""A process that compiles kernels into the cache.

On a thread, the compiler would hold the GIL for seconds, and could not be stopped at a limit.
"""

import os
import pickle
import pkgutil
import subprocess
import sys
from contextlib import suppress
from typing import Any, NamedTuple

from treecrg.jit.cache.folders import Folders
from treecrg.runtime.children import start_child


class Job(NamedTuple):
    kernel: str
    signature: tuple[Any, ...]
    file_name: str
    folders: Folders

    def is_done(self) -> bool:
        return self.folders.read(self.file_name) is not None


class Helper:
    """It exits at the first job that fails. Whoever waits then compiles for itself, and sees the cause."""

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._process = start_child(serve, bufsize=0, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def give(self, job: Job) -> None:
        if self._process and self._process.stdin and not self.has(job):
            self._given.add(job.file_name)
            with suppress(OSError):
                self._process.stdin.write(pickle.dumps(job))

    def has(self, job: Job) -> bool:
        return job.file_name in self._given

    def dismiss(self) -> None:
        """It finishes what it was given, and then exits."""
        if self._process and self._process.stdin:
            self._process.stdin.close()

    def kill(self) -> None:
        self.dismiss()
        if self._process:
            self._process.kill()
            self._process.wait()


def serve() -> None:
    """The helper's own side."""
    with suppress(EOFError):
        while True:
            job = pickle.load(sys.stdin.buffer)
            pkgutil.resolve_name(job.kernel).compile(job.signature)
            if not job.is_done():
                break
    os._exit(0)
