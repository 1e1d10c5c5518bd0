"""Has numba cache each kernel and signature in a folder of its own, named after all that its code depends on.

numba alone notices no change in another file, and two processes can spoil the index that signatures share.
"""

import hashlib
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from treecrg.jit.cache import folders, waiting
from treecrg.jit.internals import compiler_lock, loading_only, settings

Signature = tuple[Any, ...]
"""The numba types of a kernel's arguments."""

KERNELS: dict[str, "CachedKernel"] = {}
"""Those of the modules imported so far, by their full names."""

_CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_USUAL_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator"
_SHARED = re.compile(r"/(numerics/\w+|nodes/arrays|pricing/parameters|runtime/work)\.py$")
_USES_JIT = re.compile(rb"from treecrg\.jit(?!\.cache)")


def sources_in(package: str) -> list[Path]:
    """The files that a kernel may take anything from."""
    paths = (path for root in sys.modules[package].__path__ for path in Path(root).rglob("*.py"))
    return [path for path in paths if _SHARED.search(path.as_posix()) or _USES_JIT.search(path.read_bytes())]


@cache
def _source_digest(package: str) -> str:
    """Taken once, at import: an upgrade may replace the files under a running program."""
    return folders.digest(path for name in {"treecrg", package} for path in sources_in(name))


class CachedKernel:
    def __init__(self, dispatcher: Any) -> None:
        function = dispatcher.py_func
        self.dispatcher, self.name = dispatcher, f"{function.__module__}.{function.__qualname__}"
        self.called_with: set[Signature] = set()
        self._source = _source_digest(self.name.partition(".")[0])
        self._compile, dispatcher.compile = dispatcher.compile, self._load_or_compile
        KERNELS[self.name] = self

    def job(self, signature: Signature) -> waiting.Job:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        options = [getattr(numba.config, name) for name in _CODE_SETTINGS]
        processor = self.dispatcher.targetctx.codegen().magic_tuple()
        key = repr((self._source, versions, options, processor, self.name, list(map(str, signature))))
        entry = f"{self.dispatcher.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
        return waiting.Job(self.name, signature, entry)

    def _load_or_compile(self, signature: Signature) -> Any:
        job = self.job(signature)
        if not compiler_lock.is_locked():  # Else another kernel that is being compiled calls this one.
            self.called_with.add(signature)
            waiting.await_compilation(job)
        with compiler_lock, settings(DISABLE_JIT=0):
            if found := folders.find(job.entry):
                self._cache_in(found)
                with loading_only(self.dispatcher.targetctx):
                    return self._compile(signature)
            self._cache_in(draft := (folders.own_folder() or folders.BUILT_IN) / f"draft-{uuid.uuid4().hex}")
            with suppress(OSError):  # It is compiled, though it cannot be saved.
                self._compile(signature)
                folders.publish(draft, job.entry)
            return self._compile(signature)

    def _cache_in(self, folder: Path) -> None:
        """What `njit(cache=True)` does, in this folder. Other functions keep numba's own locators."""
        _Locator.wanted = self.dispatcher.py_func, folder
        others = numba.config.CACHE_LOCATOR_CLASSES or _USUAL_LOCATORS
        with settings(CACHE_LOCATOR_CLASSES=f"{__name__}._Locator,{others}"):
            self.dispatcher.enable_caching()


class _Locator:
    """As numba's `NUMBA_CACHE_LOCATOR_CLASSES` takes it."""

    wanted: tuple[object, Path]

    def __init__(self, folder: Path) -> None:
        self.get_cache_path = lambda: str(folder)
        self.ensure_cache_path = lambda: folder.mkdir(parents=True, exist_ok=True)
        self.get_source_stamp = self.get_disambiguator = lambda: "0"

    @classmethod
    def from_function(cls, function: object, _: str) -> "_Locator | None":
        return cls(cls.wanted[1]) if function is cls.wanted[0] else None
