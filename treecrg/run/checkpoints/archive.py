"""The checkpoint file: a zip of a JSON header and of NumPy arrays, with a hash over them all."""

import io
import json
import math
import zipfile
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path

import attrs
import numpy as np

from treecrg.errors import InputError
from treecrg.formats import outputs
from treecrg.formats.display import cause_of
from treecrg.model.digest import sha256
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State

FORMAT = "treecrg checkpoint"
FORMAT_VERSION = 1
_HEADER, _HASH, _SOLUTION = "header.json", "sha256", "solution.npy"
_PACKED_BYTES = 2**20
"""A larger member is mostly a list of columns, which packs slowly and poorly."""


@attrs.frozen(eq=False, kw_only=True)
class Contents:
    """`model` and `tree` are digests. The bound is the monitor's; a missing solution is empty."""

    model: str
    tree: str | None
    presolve: str | None = None
    """The level of the presolve that the states are in terms of; None in a file from before there was one."""
    bound: float
    solution: Floats
    states: dict[str, State]


def claimed(path: Path) -> AbstractContextManager[None]:
    """For one run. Of two that shared the file, each save would undo the other's."""
    if outputs.is_device(path):
        raise InputError("a checkpoint must be an ordinary file", path)
    return outputs.claimed(path, "is the checkpoint of a run that is still going; wait, or name another file")


def write(contents: Contents, path: Path) -> None:
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "model": contents.model,
        "tree": contents.tree,
        "presolve": contents.presolve,
        "bound": contents.bound if math.isfinite(contents.bound) else None,
    }
    members = {_HEADER: json.dumps(header).encode(), _SOLUTION: _to_bytes(contents.solution)}
    for method, state in contents.states.items():
        members |= {f"{method}/{name}.npy": _to_bytes(array) for name, array in state.items()}
    members[_HASH] = _hash(members)
    with (
        outputs.replacing(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, data in members.items():
            archive.writestr(name, data, zipfile.ZIP_STORED if len(data) > _PACKED_BYTES else None)


def read(path: Path) -> Contents:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {cause_of(error)}", path) from None
    try:
        return _parse(data)
    except InputError as error:
        raise refusal(error.cause, path) from None
    except MemoryError:
        raise
    except Exception:  # zipfile and its codecs raise a dozen kinds of error on damaged input.
        raise refusal("is damaged, or is not a checkpoint", path) from None


def refusal(cause: str, path: Path) -> InputError:
    return InputError(f"{cause}; it was left as it is, so delete it or name another file", path)


def _parse(data: bytes) -> Contents:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        header = json.loads(archive.read(_HEADER))
        if header["format"] != FORMAT:
            raise InputError("is not a checkpoint")
        if (version := header["format_version"]) > FORMAT_VERSION:
            raise InputError(f"is a checkpoint of version {version}, and this treecrg reads {FORMAT_VERSION}")
        members = {name: archive.read(name) for name in archive.namelist()}
    if members.pop(_HASH) != _hash(members):
        raise InputError("is damaged: its contents do not match their hash")
    states: dict[str, dict[str, np.ndarray]] = {}
    for member, array in members.items():
        method, _, name = member.removesuffix(".npy").partition("/")
        if name:
            states.setdefault(method, {})[name] = _from_bytes(array)
    return Contents(
        model=header["model"],
        tree=header["tree"],
        presolve=header.get("presolve"),
        bound=-math.inf if header["bound"] is None else float(header["bound"]),
        solution=_from_bytes(members[_SOLUTION]),
        states=dict(states),
    )


def _hash(members: dict[str, bytes]) -> bytes:
    parts = ((f"{name} {len(data)}\n".encode(), data) for name, data in sorted(members.items()))
    return sha256(chain.from_iterable(parts)).hex().encode()


def _to_bytes(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _from_bytes(data: bytes) -> np.ndarray:
    return np.load(io.BytesIO(data), allow_pickle=False)
