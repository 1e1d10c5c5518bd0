"""Expressions and rows as short text."""

import math
from collections.abc import Callable, Iterable
from itertools import islice

from treecrg.numerics.arrays import Indices

MOST_SHOWN = 3
"""Of the items of a long list. A sum shows twice as many terms."""


def sum_text(terms: Iterable[tuple[str, float]], count: int, constant: float = 0.0) -> str:
    """Such as `2 x - y + 1`. Of the `count` names with their coefficients, only the first few are read."""
    words = [
        f"{_sign(value)} {name}" if abs(value) == 1 else f"{_sign(value)} {abs(value):.12g} {name}"
        for name, value in islice(terms, 2 * MOST_SHOWN)
    ]
    if count > 2 * MOST_SHOWN:
        words.append(f"+ ... ({count:,} terms)")
    if constant or not words:
        words.append(f"{_sign(constant)} {abs(constant):.12g}")
    text = " ".join(words)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def row_text(body: str, lower: float, upper: float) -> str:
    low, high = f"{lower + 0.0:.12g}", f"{upper + 0.0:.12g}"
    if lower == upper:
        return f"{body} == {high}"
    if lower == -math.inf:
        return f"{body} <= {high}"
    return f"{body} >= {low}" if upper == math.inf else f"{low} <= {body} <= {high}"


def listing(kind: str, members: Indices, text: Callable[[int], str]) -> str:
    shown = [text(member) for member in members.flat[:MOST_SHOWN].tolist()]
    if not members.ndim:
        return shown[0]
    while len(shown) > 1 and sum(map(len, shown)) > 100:
        shown.pop()
    more = ["..."] * (members.size > len(shown))
    return f"<{kind} of shape {members.shape}: {', '.join(shown + more) or 'empty'}>"


def _sign(value: float) -> str:
    return "-" if value < 0 else "+"


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__
