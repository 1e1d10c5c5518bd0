"""The certificate's format. Reading checks its shape, and nothing of what it claims."""

import json
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from treecrg.errors import InputError
from treecrg.numerics.tolerances import INFINITE

FORMAT = "treecrg certificate"
FORMAT_VERSION = 1


class Rejected(Exception):
    """The certificate does not prove its claim about this model. The message says where it fails."""


class Bit(NamedTuple):
    """Binary digit `place` of an integer variable less `base`."""

    variable: str
    base: int
    place: int


class BlockClaim(NamedTuple):
    name: str
    variables: list[str]
    bound: float


class Row(NamedTuple):
    """A product of bits and their complements, which one block pays for and another is paid for."""

    plus: int
    minus: int
    ones: list[int]
    zeros: list[int]
    multiplier: float


class Certificate(NamedTuple):
    model: str
    objective: float | None
    bound: float
    solution: dict[str, float] | None
    step: float
    copies: dict[str, str]
    blocks: list[BlockClaim]
    bits: list[Bit]
    rows: list[Row]
    duals: dict[str, float] | None = None


def to_text(certificate: Certificate) -> str:
    """JSON, with a line for each block, bit and row."""
    lines = []
    for key, value in ({"format": FORMAT, "format_version": FORMAT_VERSION} | certificate._asdict()).items():
        if isinstance(value, list) and value:
            entries = ",\n".join(f"  {json.dumps(entry._asdict())}" for entry in value)
            lines.append(f' "{key}": [\n{entries}\n ]')
        elif key != "duals" or value is not None:
            lines.append(f' "{key}": {json.dumps(value)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_certificate(path: Path) -> Certificate:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {(error.strerror or str(error)).lower()}", path) from None
    except (ValueError, RecursionError) as error:
        line = error.lineno if isinstance(error, json.JSONDecodeError) else None
        raise InputError("is not a certificate: it is not valid JSON", path, line) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("is not a certificate", path)
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"has version {version!r}, and this treecrg reads version {FORMAT_VERSION}", path)
    try:
        return _typed(document, Certificate, "certificate")
    except InputError as error:
        raise InputError(error.cause, path) from None


def _typed(value: Any, kind: Any, place: str) -> Any:
    """The JSON value as an instance of the annotation."""
    origin, arguments = get_origin(kind), get_args(kind)
    if type(None) in arguments:
        return None if value is None else _typed(value, arguments[0], place)
    if origin is list and isinstance(value, list):
        return [_typed(item, arguments[0], f"{place}[{index}]") for index, item in enumerate(value)]
    if origin is dict and isinstance(value, dict):
        return {key: _typed(item, arguments[1], f"{place}[{key!r}]") for key, item in value.items()}
    if hasattr(kind, "_fields") and isinstance(value, dict):
        fields = kind.__annotations__.items()
        return kind(*(_typed(value.get(name), field, f"{place}.{name}") for name, field in fields))
    if kind is str and isinstance(value, str):
        return value
    if kind in (int, float) and type(value) in (int, kind) and abs(value) < INFINITE**2:
        return kind(value)
    raise InputError(f"{place} is missing, or has a value of the wrong kind")
