"""The types that each kernel is called with, so that it can be compiled before any call.

The tests keep `signatures.jsonl` true: they fail on a call that it lacks, and `--record-kernels` adds it.
"""

import json
import pkgutil
from pathlib import Path
from typing import Any

from numba import types

from treecrg.jit.cache.entries import KERNELS, CachedKernel, Signature

RECORD = Path(__file__).with_name("signatures.jsonl")
LONGEST_TUPLE = 8
"""A tuple's length is compiled in. It counts the words of a set, so this many cover 512 variables."""


def line_of(kernel: str, signature: Signature) -> str:
    return json.dumps([kernel, *map(_written, signature)])


def calls_in(line: str) -> list[tuple[CachedKernel, Signature]]:
    """One, or one for each length if an argument is a tuple."""
    name, *arguments = json.loads(line)
    pkgutil.resolve_name(name)
    signatures = (tuple(_read(kind, length) for kind in arguments) for length in range(1, LONGEST_TUPLE + 1))
    return [(KERNELS[name], signature) for signature in dict.fromkeys(signatures)]


def _written(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        owner = kind.instance_class
        return {f"{owner.__module__}.{owner.__qualname__}": [_written(field) for field in kind]}
    if isinstance(kind, types.UniTuple):
        return [_written(kind.dtype)]
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    return str(kind)


def _read(written: Any, length: int) -> Any:
    if isinstance(written, dict):
        ((owner, fields),) = written.items()
        kinds = [_read(field, length) for field in fields]
        return types.BaseTuple.from_types(kinds, pkgutil.resolve_name(owner))
    if isinstance(written, list):
        return types.UniTuple(_read(written[0], length), length)
    name, *shape = written.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(scalar, int(shape[0]), shape[1], readonly="readonly" in shape) if shape else scalar
