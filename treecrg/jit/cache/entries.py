"""A kernel's entries in the cache: one file for each version of its source, target and signature."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from treecrg.jit.cache import internals, waiting
from treecrg.jit.cache.folders import Folders, folders_for
from treecrg.jit.cache.helper import Job
from treecrg.jit.cache.internals import Signature
from treecrg.jit.cache.sources import source_digest, source_of

KERNELS: dict[str, "CachedKernel"] = {}
"""Those of the modules imported so far, by their full names."""


class CachedKernel:
    def __init__(self, dispatcher: Any) -> None:
        function = dispatcher.py_func
        self.dispatcher, self.name = dispatcher, f"{function.__module__}.{function.__qualname__}"
        self.called_with: set[Signature] = set()
        self._file = Path(function.__code__.co_filename)
        self._stem = f"{self._file.stem}.{function.__name__}"
        self._source = source_digest(function.__module__)

    @property
    def folders(self) -> Folders:
        return folders_for(self._file)

    def job(self, signature: Signature) -> Job | None:
        """What is left to do before the kernel can be loaded."""
        name = self._file_name(signature)
        return Job(self.name, signature, name, self.folders) if self.folders.read(name) is None else None

    def prepare(self, signature: Signature) -> None:
        self.called_with.add(signature)
        if job := self.job(signature):
            waiting.await_compilation(job)

    def read(self, signature: Signature) -> bytes | None:
        return self.folders.read(self._file_name(signature))

    def write(self, signature: Signature, content: bytes) -> None:
        self.folders.write(self._file_name(signature), content)
        # Other folders may be shared with other versions.
        if (own := self.folders.own) and own.parent == self._file.parent:
            for path in own.glob(f"{self._stem}-*.nb[ci]"):
                if self._source not in path.name:
                    with suppress(OSError):
                        path.unlink()

    def _file_name(self, signature: Signature) -> str:
        variant = f"{internals.target_of(self.dispatcher)} {[str(kind) for kind in signature]}"
        return f"{self._stem}-{self._source}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"


def keep_cached(dispatcher: Any) -> None:
    """A kernel whose source cannot be read, as in a frozen program, is compiled in every process."""
    if source_of(dispatcher.py_func.__module__) is not None:
        kernel = CachedKernel(dispatcher)
        internals.attach(dispatcher, kernel.prepare, kernel.read, kernel.write)
        KERNELS[kernel.name] = kernel
