"""An LP file as a stream of tokens."""

import re

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted

END_OF_FILE = ""
SIGNS = {"+": 1.0, "-": -1.0}
RELATIONS = {"<=": "<=", "=<": "<=", "<": "<=", ">=": ">=", "=>": ">=", ">": ">=", "=": "=", "==": "="}

_OPERATORS = r"\s+\-<>=:*^\[\]"
# Anything but an operator may be in a name, and so may operators within brackets: x[1,-2], y(a-b).
_NAME = rf"[^{_OPERATORS}0-9.,;](?:[^{_OPERATORS}(]++|\[[^\s\[\]]*+\]|\([^\s()]*+\)|\()*+"
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_TOKEN = re.compile(rf"{_NAME}|{_NUMBER}|->|[<>=]=|=[<>]|\S")
_LABEL = re.compile(r"\s*+([^\s:<>=]++)\s*+:")
_NOT_NAME_START = "+-<>=:*^[]0123456789.,;"


def is_name(token: str) -> bool:
    return token[:1] not in _NOT_NAME_START


def is_number(token: str) -> bool:
    return token != "." and token != END_OF_FILE and token[0] in "0123456789."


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
        for number, line in enumerate(source.text.split("\n"), 1):
            code = line.partition("\\")[0]
            # A label that opens a line may be any word, such as `1` or `max-flow`.
            label = _LABEL.match(code) if ":" in code else None
            found = [label[1], ":", *_TOKEN.findall(code, label.end())] if label else _TOKEN.findall(code)
            if found:
                self._indents[len(self._tokens)] = len(code) - len(code.lstrip())
                self._tokens += found
                self._lines += [number] * len(found)
        self._tokens += [END_OF_FILE] * 4
        self._lines += [0] * 4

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
        token = self.take()
        if token in ("[", "^", "*"):
            return InputError("quadratic terms are not supported")
        if token == "->":
            return InputError("indicator constraints are not supported")
        if token == ";":
            return InputError(
                "unexpected ';': the LP format of lp_solve is not supported, only that of CPLEX"
            )
        return InputError(f"expected {wanted}, not {quoted(token)}")
