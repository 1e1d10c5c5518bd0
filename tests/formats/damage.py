"""Random damage to a text, and what a reader may do about it."""

import re

import treecrg

WORDS = [
    *("nan", "inf", "-inf", "1e400", "1e19", "-1", "0", "9" * 5000, ".", "²", "é", "\x1b[2J", "\0", "\x0c"),
    *("$", "*", "\\", ":", "[", "(", "-", "<=", "=", "free", "\n", "\n ", "'MARKER'", "ROOT", "T1", "cost"),
    *("N", "FR", "FX", "SC", "BL", "\nRANGES\n", "\nROWS\n", "\nENDATA\n", "\nINDEP ADD\n", "\nBounds\n"),
]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        split = rng.choice([list, re.compile(r"\s+|\S+").findall, re.compile(r".*\n|.+").findall])
        parts = split(text) or [""]
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[at] = rng.choice(["", other, parts[at] + other, rng.choice(WORDS), f" {rng.choice(WORDS)} "])
        text = "".join(parts)
    return text


def read_or_refuse(path):
    """The problem, or None after checking that the refusal is one short line that names a file."""
    try:
        return treecrg.read(path)
    except treecrg.InputError as error:
        assert error.path is not None and error.cause.isprintable() and len(error.cause) < 400
        return None
