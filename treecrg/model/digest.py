"""Hashes that tie a stored file to its model. They are part of the formats, so they must never change."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from treecrg.model.decomposition import Decomposition
from treecrg.model.model import Model
from treecrg.model.program import Program


def model_digest(model: Model) -> str:
    """Covers the numbers and the variables' names, but not the names of the model and its rows."""
    names = json.dumps(list(model.variables)).encode()
    return arrays_digest([[model.sign, model.constant], *_arrays_of(model.program)], names)


def tree_digest(tree: Decomposition) -> str:
    recovery = tree.recovery.sorted_indices()
    arrays: list[ArrayLike] = [recovery.indptr, recovery.indices, recovery.data, tree.shift]
    arrays.append([edge.parent for edge in tree.edges])
    for node in tree.nodes:
        arrays += [node.columns, *_arrays_of(node.program)]
    return arrays_digest(arrays)


def block_digest(program: Program, shared: ArrayLike) -> str:
    return arrays_digest([shared, *_arrays_of(program)])


def _arrays_of(program: Program) -> Iterator[ArrayLike]:
    yield from (program.cost, program.lower, program.upper, program.integer)
    yield from (program.row_lower, program.row_upper)
    yield from (program.matrix.indptr, program.matrix.indices, program.matrix.data)


def sha256(parts: Iterable[bytes]) -> bytes:
    """The one hasher. Where the parts end is not hashed."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()


def arrays_digest(arrays: Iterable[ArrayLike], text: bytes = b"") -> str:
    """Of each array's size and numbers, in one type for every platform and with no negative zero."""
    numbers = ((np.append(np.size(array), array) + 0.0).astype("<f8").tobytes() for array in arrays)
    return sha256(chain([text], numbers)).hex()
