"""Hashes that tie a stored file to its model. They are part of the formats, so they must never change."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
from numpy.typing import ArrayLike

from treecrg.model.decomposition import Decomposition
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.stretches import STRETCH, stretches


def model_digest(model: Model) -> str:
    """Covers the numbers and the variables' names, but not the names of the model and its rows."""
    program, staged = model.program, model.program.staged
    vectors = map(_numbers, [[model.sign, model.constant], *_vectors_of(program)])
    matrix = _staged_numbers(staged) if staged else map(_numbers, _matrix_of(program))
    return sha256(chain(_json_list(model.variables), *vectors, *matrix)).hex()


def tree_digest(tree: Decomposition) -> str:
    recovery = tree.recovery.sorted_indices()
    arrays: list[ArrayLike] = [recovery.indptr, recovery.indices, recovery.data, tree.shift]
    arrays.append([edge.parent for edge in tree.edges])
    for node in tree.nodes:
        arrays += [node.columns, *_arrays_of(node.program)]
    return arrays_digest(arrays)


def block_digest(program: Program, shared: ArrayLike) -> str:
    return arrays_digest([shared, *_arrays_of(program)])


def _arrays_of(program: Program) -> list[ArrayLike]:
    return [*_vectors_of(program), *_matrix_of(program)]


def _vectors_of(program: Program) -> list[ArrayLike]:
    return [program.cost, program.lower, program.upper, program.integer, program.row_lower, program.row_upper]


def _matrix_of(program: Program) -> list[ArrayLike]:
    return [program.matrix.indptr, program.matrix.indices, program.matrix.data]


def _staged_numbers(matrix: StagedMatrix) -> Iterator[Iterator[bytes]]:
    """Those of the extensive form's three arrays."""
    yield _numbers(matrix.row_starts())
    yield map(_bytes, chain([[matrix.nnz]], (piece.indices for piece in matrix.pieces())))
    yield map(_bytes, chain([[matrix.nnz]], (piece.data for piece in matrix.pieces())))


def _json_list(names: Iterable[str]) -> Iterator[bytes]:
    rest, comma = iter(names), ""
    yield b"["
    while some := list(islice(rest, STRETCH)):
        yield (comma + json.dumps(some)[1:-1]).encode()
        comma = ", "
    yield b"]"


def _numbers(array: ArrayLike) -> Iterator[bytes]:
    """Its size, and then its numbers."""
    flat = np.ravel(array)
    yield _bytes([flat.size])
    yield from (_bytes(part) for (part,) in stretches(flat))


def _bytes(numbers: ArrayLike) -> bytes:
    return (np.asarray(numbers, dtype=float) + 0.0).astype("<f8", copy=False).tobytes()


def sha256(parts: Iterable[bytes]) -> bytes:
    """The one hasher. Where the parts end is not hashed."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()


def arrays_digest(arrays: Iterable[ArrayLike], text: bytes = b"") -> str:
    """Of each array's size and numbers, in one type for every platform and with no negative zero."""
    return sha256(chain([text], *map(_numbers, arrays))).hex()
