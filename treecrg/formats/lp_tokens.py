"""An LP file as a stream of tokens."""

import re

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted, some

END_OF_FILE = ""
SIGNS = {"+": 1.0, "-": -1.0}
RELATIONS = {"<=": "<=", "=<": "<=", "<": "<=", ">=": ">=", "=>": ">=", ">": ">=", "=": "=", "==": "="}

_SYMBOLS = "+-<>=:*^[]\u2212\u2013\u2014"
_OPERATORS = rf"\s{re.escape(_SYMBOLS)}"
# Anything but an operator may be in a name, and so may operators within brackets: x[1,-2], y(a-b).
_NAME = rf"[^{_OPERATORS}0-9.,;()](?:[^{_OPERATORS}(]++|\[[^\s\[\]]*+\]|\([^\s()]*+\)|\()*+"
_NUMBER = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_TOKEN = re.compile(rf"{_NAME}|{_NUMBER.pattern}|->|[<>=]=|=[<>]|\S")
_LABEL = re.compile(r"\s*+([^\s:<>=]++)\s*+:")
# Gurobi and SCIP put spaces between terms, and write names such as `a-1` and `2d` as they are.
_SPACING_WRITER = re.compile(r"^\\ (LP format - for model browsing|SCIP STATISTICS)", re.MULTILINE)
_WHOLE_WORD = re.compile(r"\w[^<>=:*^]*")
_HYPHENED_KEYWORDS = ("semi-continuous", "multi-objectives")


def is_name(token: str) -> bool:
    return token[:1] not in _SYMBOLS and token not in ".,;()" and not is_number(token)


def is_number(token: str) -> bool:
    return token[:1] <= "9" and _NUMBER.fullmatch(token) is not None


def is_infinity(token: str) -> bool:
    return token.lower() in ("inf", "infinity")


class Tokens:
    """A cursor over the tokens. It keeps the source's line at that of the last token taken."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens: list[str] = []
        self._lines: list[int] = []
        self._indents: dict[int, int] = {}
        self._at = 0
        self._odd_names: dict[str, None] = {}
        split = self._split_at_spaces if _SPACING_WRITER.search(source.text, 0, 1000) else _TOKEN.findall
        for number, line in enumerate(source.text.split("\n"), 1):
            code = line.partition("\\")[0]
            # A label that opens a line may be any word, such as `1` or `max-flow`.
            label = _LABEL.match(code) if ":" in code else None
            found = [label[1], ":", *split(code[label.end() :])] if label else split(code)
            if found:
                self._indents[len(self._tokens)] = len(code) - len(code.lstrip())
                self._tokens += found
                self._lines += [number] * len(found)
        self._tokens += [END_OF_FILE] * 4
        self._lines += [0] * 4
        if self._odd_names:
            source.note(f"read as names, as the file's writer meant them: {some(self._odd_names)}")

    def _split_at_spaces(self, code: str) -> list[str]:
        tokens = []
        for word in code.split():
            parts = _TOKEN.findall(word)
            if len(parts) > 1 and _WHOLE_WORD.fullmatch(word) and word.lower() not in _HYPHENED_KEYWORDS:
                self._odd_names[word], parts = None, [word]
            tokens += parts
        return tokens

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead]

    def take(self) -> str:
        token = self._tokens[self._at]
        if token == END_OF_FILE:
            raise self._source.cut_off("End")
        self._source.line = self._lines[self._at]
        self._at += 1
        return token

    @property
    def indent(self) -> int | None:
        """How far the next token is indented; None unless it is the first on its line."""
        return self._indents.get(self._at)

    def on_same_line(self, ahead: int) -> str:
        """The token that far beyond the next one, if both are on one line."""
        return self.peek(ahead) if self._lines[self._at + ahead] == self._lines[self._at] else END_OF_FILE

    def unexpected(self, wanted: str) -> InputError:
        """The error for the next token; that of a feature, if the token belongs to one."""
        before, token = self.peek(-1), self.take()
        if token in ("[", "^", "*"):
            return InputError("quadratic terms are not supported")
        if token == "->":
            return InputError("indicator constraints are not supported")
        if token == ";" or before.endswith(";"):
            return InputError("unexpected ';': only the LP format of CPLEX is supported, not lp_solve's")
        return InputError(f"expected {wanted}, not {quoted(token)}")
