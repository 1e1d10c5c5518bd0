"""All that the kernels and their cache need of numba's private interfaces."""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import cgutils as cgutils
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate as AbstractTemplate
from numba.core.typing.templates import infer_global as infer_global

from treecrg.runtime.forks import at_fork

Signature = tuple[Any, ...]
"""The numba types of a kernel's arguments."""

_CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def target_of(dispatcher: Any) -> str:
    """All but the source that decides what machine code comes out, and whether it can be loaded."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(config, name) for name in _CODE_SETTINGS]
    return repr((versions, settings, dispatcher.targetctx.codegen().magic_tuple()))


def attach(
    dispatcher: Any,
    prepare: Callable[[Signature], None],
    read: Callable[[Signature], bytes | None],
    write: Callable[[Signature, bytes], None],
) -> None:
    """Keep the dispatcher's code, in numba's own form, through `read` and `write`.

    `prepare` comes first when Python calls it with new types, and holds none of numba's locks.
    """
    load_or_compile = dispatcher.compile

    def compile_prepared(signature: Signature) -> Any:
        if not global_compiler_lock.is_locked():
            prepare(signature)
        return load_or_compile(signature)

    dispatcher.compile, dispatcher._cache = compile_prepared, _Cache(read, write)


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(
        self, read: Callable[[Signature], bytes | None], write: Callable[[Signature, bytes], None]
    ) -> None:
        self._read, self._write = read, write

    def load_overload(self, signature: Signature, context: Any) -> Any:
        if (content := self._read(signature)) is None:
            return None
        # numba's own cache calls `refresh`, which imports the whole compiler. Loaded code needs only this.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Signature, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            self._write(signature, serialize.dumps(result._reduce()))


# Else a child could inherit the lock from a thread that it does not have.
at_fork(
    before=global_compiler_lock.acquire,
    after_in_parent=global_compiler_lock.release,
    after_in_child=global_compiler_lock.release,
)
