"""How kernels are compiled: without the GIL, and cached on disk where possible."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import intrinsic

from treecrg.jit.cache.entries import CachedKernel
from treecrg.jit.internals import cgutils, settings

Function = TypeVar("Function", bound=Callable[..., Any])

ONE = np.uint64(1)


def kernel(function: Function) -> Function:
    """One whose source cannot be read, as in a frozen program, is compiled in every process."""
    compiled = _compiled(function, nogil=True)
    if function.__module__.count(".") and Path(function.__code__.co_filename).is_file():
        CachedKernel(compiled)
    return compiled


def inlined(function: Function) -> Function:
    return _compiled(function, inline="always")


def subroutine(function: Function, **options: Any) -> Function:
    """Like `inlined`, but quicker to compile if long. It may not allocate, and counts no references."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _compiled(function, forceinline=True, _nrt=False, **wrappers, **options)


def vectorised(function: Function) -> Function:
    """A `subroutine` whose sums may be reordered, so that its loops run on vectors."""
    return subroutine(function, fastmath={"contract", "reassoc", "nsz"})


def _compiled(function: Function, **options: Any) -> Function:
    # NUMBA_DISABLE_JIT is for the user's own functions: kernels use intrinsics, which Python cannot run.
    with settings(DISABLE_JIT=0):
        return cast(Function, numba.njit(error_model="numpy", **options)(function))


@inlined
def lowest_bit(word: np.uint64) -> np.int64:
    return np.int64(trailing_zeros(word))


@inlined
def highest_bit(word: np.uint64) -> int:
    return 63 - int(np.int64(leading_zeros(word)))


@inlined
def bit(position: Any) -> np.uint64:
    """The mask of a position within its word, which is word `position >> 6`."""
    return ONE << np.uint64(position & 63)


def _registers(_: Any, shape: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(numba.uint64), size=len(shape))

    return numba.types.CPointer(numba.uint64)(shape), generate


registers: Callable[[tuple[int, ...]], Any] = intrinsic(_registers)
"""One unset word for each item of a tuple, on the stack; with constant indices they stay in registers."""
