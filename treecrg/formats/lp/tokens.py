"""An LP file as a stream of tokens, cut as they are needed."""

import re
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted

END_OF_FILE = ""
SIGNS = ("+", "-")
RELATIONS = {"<=": "<=", "=<": "<=", "<": "<=", ">=": ">=", "=>": ">=", ">": ">=", "=": "=", "==": "="}

_SYMBOLS = "+-<>=:*^[]\u2212\u2013\u2014"
_OPERATORS = rf"\s{re.escape(_SYMBOLS)}"
# Anything but an operator may be in a name, and so may operators within brackets: x[1,-2], y(a-b).
NAME = rf"[^{_OPERATORS}0-9.,;()](?:[^{_OPERATORS}(]++|\[[^\s\[\]]*+\]|\([^\s()]*+\)|\()*+"
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
TOKEN = re.compile(rf"{NAME}|{NUMBER}|->|[<>=]=|=[<>]|\S")

_NUMBER = re.compile(NUMBER)
_WORD = re.compile(r"\S+")
_INDENT = re.compile(r"\s*")
_LABEL = re.compile(r"([^\s:<>=]++)\s*+:")
_BRACKETED_COLON = re.compile(r"[^\s:]*(?:\[[^\s\[\]:]*+:[^\s\[\]]*+\]|\([^\s():]*+:[^\s()]*+\))")
_COMMENT = re.compile(r"\\.*")
# Gurobi and SCIP put spaces between terms, and write names such as `a-1` and `2d` as they are.
_SPACING_WRITER = re.compile(r"^\\ (LP format - for model browsing|SCIP STATISTICS)", re.MULTILINE)
_WHOLE_WORD = re.compile(r"\w[^<>=:*^]*+(?=$|:\S)")
_HYPHENED_KEYWORDS = ("semi-continuous", "multi-objectives")


def is_name(token: str) -> bool:
    return token[:1] not in _SYMBOLS and token not in ".,;()" and not is_number(token)


def is_number(token: str) -> bool:
    return token[:1] <= "9" and _NUMBER.fullmatch(token) is not None


def is_infinity(token: str) -> bool:
    return token.lower() in ("inf", "infinity")


class Token(NamedTuple):
    """`indent` is None unless the token is the first on its line."""

    text: str
    offset: int
    line: int
    indent: int | None


class Tokens:
    """A cursor over the tokens. It keeps the source's line at that of the last token taken.

    It takes the comments out of the source's text, in which the offsets count.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.names_end_at_spaces = bool(_SPACING_WRITER.search(source.text, 0, 1000))
        self.odd_names: dict[str, None] = {}
        source.text = _COMMENT.sub("", source.text)
        self._last = END_OF_FILE
        self._ahead: list[Token] = []
        self._stream = self._cut(0, 1)

    def peek(self, ahead: int = 0) -> str:
        return (self._ahead[ahead] if ahead < len(self._ahead) else self.token(ahead)).text

    def token(self, ahead: int = 0) -> Token:
        while len(self._ahead) <= ahead:
            self._ahead.append(next(self._stream))
        return self._ahead[ahead]

    def take(self, count: int = 1) -> str:
        """Take so many tokens, and give the first."""
        if self.peek(count - 1) == END_OF_FILE:
            raise self._source.cut_off("End")
        first, (self._last, _, self._source.line, _) = self._ahead[0].text, self._ahead[count - 1]
        del self._ahead[:count]
        return first

    def skip_to(self, offset: int) -> None:
        """Pass over text that was read in another way. A token must start at the offset."""
        here = self.token()
        self._source.line = here.line + self._source.text.count("\n", here.offset, offset)
        self._last, self._ahead, self._stream = END_OF_FILE, [], self._cut(offset, self._source.line)

    @property
    def indent(self) -> int | None:
        """How far the next token is indented; None unless it is the first on its line."""
        return self.token().indent

    def on_same_line(self, ahead: int) -> str:
        """The token that far beyond the next one, if both are on one line."""
        return self.peek(ahead) if self.token(ahead).line == self.token().line else END_OF_FILE

    def unexpected(self, wanted: str) -> InputError:
        """The error for the next token; that of a feature, if the token belongs to one."""
        before, token = self._last, self.take()
        if token in ("[", "^", "*"):
            return InputError("quadratic terms are not supported")
        if token == "->" or (token == "<" and self.peek() in ("-", "->")):
            return InputError("indicator constraints are supported only as `z = 1 -> row` and `z = 0 -> row`")
        if token == ";" or before.endswith(";"):
            return InputError("unexpected ';': only the LP format of CPLEX is supported, not lp_solve's")
        return InputError(f"expected {wanted}, not {quoted(token)}")

    def _cut(self, offset: int, line: int) -> Iterator[Token]:
        text = self._source.text
        start = text.rfind("\n", 0, offset) + 1
        while start < len(text):
            end = text.find("\n", start) % (len(text) + 1)
            margin = _INDENT.match(text, start, end)
            first = margin.end() if margin else start
            for word, at in self._words(max(first, offset), end, offset <= first):
                yield Token(word, at, line, first - start if at == first else None)
            start, line = end + 1, line + 1
        yield from repeat(Token(END_OF_FILE, len(text), 0, None))

    def _words(self, start: int, end: int, opens_line: bool) -> Iterator[tuple[str, int]]:
        text = self._source.text
        # A label that opens a line may be any word, such as `1` or `max-flow`; but x[1:2] is a variable.
        label = _LABEL.match(text, start, end) if opens_line else None
        if label and not _BRACKETED_COLON.match(text, start, end):
            yield from ((label[1], start), (":", label.end() - 1))
            start = label.end()
        if not self.names_end_at_spaces:
            yield from ((found[0], found.start()) for found in TOKEN.finditer(text, start, end))
            return
        for word in _WORD.finditer(text, start, end):
            at = word.start()
            whole = _WHOLE_WORD.match(text, at, word.end())
            if whole and not TOKEN.fullmatch(whole[0]) and whole[0].lower() not in _HYPHENED_KEYWORDS:
                self.odd_names[whole[0]] = None
                yield whole[0], at
                at = whole.end()
            yield from ((found[0], found.start()) for found in TOKEN.finditer(text, at, word.end()))
