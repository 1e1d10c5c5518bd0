"""Reads long runs of plain terms, rows, bounds and names of an LP file at once.

A pattern vouches for a run's form, so that its words can be told apart by their first and last bytes.
Whatever is not plain, and every fault, is left to the parser, which gives the same model token by token.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import compress, count, filterfalse

import numpy as np

from treecrg.errors import InputError
from treecrg.formats.lp.file import LpFile, Terms
from treecrg.formats.lp.sections import FIRST_WORDS
from treecrg.formats.lp.tokens import NAME, NUMBER, RELATIONS, TOKEN, Tokens
from treecrg.formats.source import Source, number
from treecrg.formats.text import CHUNK, SHORTEST_TEXT, among, word_spans
from treecrg.model.model import LARGEST_COEFFICIENT
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import INFINITE

SHORTEST_RUN = 200
"""In characters. A shorter run is read sooner token by token."""

_SPACE = re.compile(r"\s")
_NAMES = re.compile(rf"(?:(?!(?i:nan|inf|infinity) ){NAME} )*+")
# Words that may be a name or a number. They are far quicker to match than tokens, and are checked after.
_NOT_IN_WORD = r"\x00- :\x85\xa0\u1680-\u3000"
_WORD = rf"[^{_NOT_IN_WORD}+\-.0-9<=>][^{_NOT_IN_WORD}]*+"
_DIGITS = r"[0-9.][0-9.eE+-]*+"
_KEYWORD = rf"(?=[A-Za-z.]++(?![\w(\[#]))(?i:{'|'.join(map(re.escape, sorted(FIRST_WORDS)))})(?![\w(\[.#])"
_RELATION = r"(?:[<>=]=|=[<>]|[<>=])"
# A statement ends its line, and the next line does not go on with a relation or an indicator's arrow.
_LINE_END = r"[ \t]*+\n[ \t\n]*+(?=[^\s<>=-]|-[^>])"


@cache
def _patterns(kind: str) -> list[re.Pattern[str]]:
    """For words that are parted by white space, and then for any spacing."""
    if kind == "names":
        return [re.compile(rf"(?:(?!{_KEYWORD}){_WORD}[ \t\n]++(?=[^\s:]))++")]
    if kind == "bound":
        value, gap = rf"([+-]?+(?:{NUMBER}|(?i:inf(?:inity)?+)))", r"[ \t]++"
        name, after = rf"(?!{_KEYWORD})({_WORD})", rf"(?:{gap}({_RELATION}){gap}{value}|{gap}((?i:free)))?+"
        return [re.compile(rf"(?:{value}{gap}<={gap})?+{name}{after}{_LINE_END}")]
    return [re.compile(_terms_or_rows(kind, spaced)) for spaced in (True, False)]


def _terms_or_rows(kind: str, spaced: bool) -> str:
    some, name = ("++", _WORD) if spaced else ("*+", NAME)
    gap = rf"[ \t\n]{some}"
    # Only a name that opens a line can be a section's keyword.
    to_name = rf"(?:[ \t]{some}(?!\n)|[ \t\n]++(?!{_KEYWORD}))"
    factor = rf"{NUMBER}{'' if spaced else '[ ]*+[*]?+'}{to_name}"
    term = rf"[+-](?:{factor}|{gap}[+-]?+{factor}|{to_name}){name}{gap}"
    if spaced:
        # The commonest forms are tried first.
        term = rf"(?:[+-] ?+{_DIGITS} {name}{gap}|[+-] {name}{gap}|{term})"
    if kind == "terms":
        return rf"(?:{term}(?=[+-]))++"
    label = rf"[^{_NOT_IN_WORD}<=>]++:" if spaced else rf"{NAME}[ \t]*+:"
    value = rf"(?:[+-][ ]*+)?+{NUMBER}"
    first = rf"(?:{factor}|(?!{_KEYWORD})){name}{gap}"
    left = rf"(?:{label}{gap})?+(?:{value}{gap}<={gap})?+(?:{first}|{term})(?:{term})*+"
    return rf"(?:{left}{_RELATION}{gap}{value}{_LINE_END})++"


class _NoNumber(Exception):
    """A word such as `1e` or `1-2` only looked like one."""


class Bulk:
    """Each method reads a run at the next token if it can, and says whether it did."""

    def __init__(self, source: Source, tokens: Tokens, file: LpFile) -> None:
        self._source, self._tokens, self._file = source, tokens, file
        self._numbers = cache(number)
        self._limit = 0
        # For each kind of run, how far the text is known not to hold one.
        start = 0 if len(source.text) >= SHORTEST_TEXT else math.inf
        self._barren = dict.fromkeys(("terms", "rows", "names", "bound"), start)

    def terms(self, terms: Terms) -> bool:
        """Signed terms, up to a sign."""
        return self._run("terms", lambda run: self._add_terms(_Words(run), terms))

    def rows(self) -> bool:
        return self._tokens.indent is not None and self._run("rows", self._add_rows)

    def names(self, listed: set[str]) -> bool:
        """Known variables, under a type."""

        def read(run: str) -> bool:
            names = run.split()
            if known := all(map(self._file.columns.index.__contains__, names)):
                listed.update(names)
            return known

        return self._run("names", read)

    def bounds(self) -> bool:
        tokens, text, numbers = self._tokens, self._source.text, self._numbers
        start = at = tokens.token().offset
        if start < self._barren["bound"]:
            return False
        match, columns = _patterns("bound")[0].match, self._file.columns
        try:
            while found := match(text, at):
                lower, name, relation, value, free = found.groups()
                if not (lower or relation or free) or lower in columns.index:
                    break
                if free and (lower or name in columns.lower or name in columns.upper):
                    break
                if name not in columns.index:
                    if not _NAMES.fullmatch(f"{name} "):
                        break
                    self._file.declare(name)
                if lower:
                    columns.set_lower(name, numbers(lower))
                if relation == "<=":
                    columns.set_upper(name, numbers(value))
                elif relation:
                    self._file.add_bounds(name, [(RELATIONS[relation], numbers(value))])
                elif free:
                    columns.lower[name], columns.upper[name] = -math.inf, math.inf
                at = found.end()
        except InputError:
            tokens.skip_to(at)
            raise
        if at > start:
            tokens.skip_to(at)
        return at > start

    def _run(self, kind: str, read: Callable[[str], bool]) -> bool:
        text, start = self._source.text, self._tokens.token().offset
        if start < self._barren[kind]:
            return False
        # A run's limit lies at a space, since a token that is cut in two could pass for others.
        if self._limit < start + CHUNK // 2:
            space = _SPACE.search(text, start + CHUNK)
            self._limit = space.start() if space else len(text)
        patterns = _patterns(kind)[: 1 if self._tokens.names_end_at_spaces else 2]
        end = start
        for pattern in patterns:
            found = pattern.match(text, start, self._limit)
            end = max(end, found.end() if found else start)
            is_long = found and len(found[0]) >= SHORTEST_RUN
            with suppress(_NoNumber):
                if found and is_long and read(found[0] if pattern is patterns[0] else _spaced(found[0])):
                    self._tokens.skip_to(found.end())
                    return True
        self._barren[kind] = end
        return False

    def _add_terms(self, words: "_Words", terms: Terms) -> bool:
        names, values = words.where(words.is_name), words.factors[np.flatnonzero(words.is_name) - 1]
        if not (np.abs(values) < LARGEST_COEFFICIENT).all():
            return False
        index = self._file.columns.index
        try:
            columns = np.fromiter(map(index.__getitem__, names), np.intc, len(names))
        except KeyError:
            new = dict.fromkeys(filterfalse(index.__contains__, names))
            if not _NAMES.fullmatch(" ".join([*new, ""])):
                return False
            index.update(zip(new, count(len(index))))
            columns = np.fromiter(map(index.__getitem__, names), np.intc, len(names))
        terms.extend(columns, values)
        return True

    def _add_rows(self, run: str) -> bool:
        file, words = self._file, _Words(run)
        factors, numbers = words.factors, np.flatnonzero(words.is_number)
        relations = np.flatnonzero(words.is_relation)
        # A number before a relation is the lower side of a range. The row's other relation follows a name.
        leading, closing = (relations[words.is_number[relations - 1] == flag] for flag in (True, False))
        right = numbers[np.searchsorted(numbers, closing)]
        lower = np.where(words.holds(closing, "<"), -np.inf, _side(factors[right]))
        upper = np.where(words.holds(closing, ">"), np.inf, _side(factors[right]))
        ranged = np.searchsorted(closing, leading)
        lower[ranged] = _side(factors[leading - 1])
        if not words.holds(closing[ranged], "<").all() or (lower == np.inf).any() or (upper == -np.inf).any():
            return False
        factors[right], before = 1.0, len(file.entries.columns)
        if not self._add_terms(words, file.entries):
            return False
        labels = np.full(len(closing), None)
        labelled = np.searchsorted(closing, np.flatnonzero(words.is_label))
        labels[labelled] = [label[:-1] for label in words.where(words.is_label)]
        file.labels += labels.tolist()
        file.ends.extend((before + np.cumsum(words.is_name)[closing]).tolist())
        file.row_lower.frombytes(lower.tobytes())
        file.row_upper.frombytes(upper.tobytes())
        return True


class _Words:
    """The words of a run of terms or rows, and the kind of each."""

    def __init__(self, run: str) -> None:
        self._words = run.split()
        data, starts, ends = word_spans(run)
        self._first, self._last = data[starts], data[ends]
        self.is_label = self._last == ord(":")
        self.is_relation = among(self._first, "<>=")
        self.is_name = ~(self.is_label | self.is_relation | among(self._first, "+-.0123456789"))
        self._is_sign = among(self._first, "+-") & (starts == ends)
        self.is_number = ~(self.is_label | self.is_relation | self.is_name | self._is_sign)
        self.factors = self._factors()

    def where(self, chosen: Flags) -> list[str]:
        return list(compress(self._words, chosen.tobytes()))

    def holds(self, relations: Indices, symbol: str) -> Flags:
        return (self._first[relations] == ord(symbol)) | (self._last[relations] == ord(symbol))

    def _factors(self) -> Floats:
        """For each word, the product of the signs and the number that end with it; 1 for other words."""
        factors = np.where(self._is_sign & (self._first == ord("-")), -1.0, 1.0)
        signs, numbers = np.flatnonzero(self._is_sign), np.flatnonzero(self.is_number)
        factors[signs] *= factors[signs - 1]
        try:
            values = np.fromiter(map(float, self.where(self.is_number)), float, len(numbers))
        except ValueError:
            raise _NoNumber from None
        factors[numbers] = values * factors[numbers - 1]
        return factors


def _spaced(run: str) -> str:
    return " ".join(TOKEN.findall(run)).replace(" :", ":").replace(" * ", " ")


def _side(values: Floats) -> Floats:
    return np.where(np.abs(values) < INFINITE, values, np.copysign(np.inf, values))
