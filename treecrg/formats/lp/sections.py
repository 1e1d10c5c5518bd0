"""Tells the section headers of an LP file from variables that are named like them."""

from collections.abc import Container

from treecrg.errors import InputError
from treecrg.formats.columns import SENSES
from treecrg.formats.lp.tokens import END_OF_FILE, RELATIONS, SIGNS, Tokens, is_number
from treecrg.formats.source import quoted

UNSUPPORTED = {
    **dict.fromkeys(("sos1", "sos2"), "SOS constraints in the layout of lp_solve"),
    **dict.fromkeys(("general constraints", "general constraint", "gencons"), "general constraints"),
    **dict.fromkeys(("pwlobj", "pwl"), "piecewise-linear functions"),
    "scenario": "multi-scenario models in one LP file",
}
_SECTIONS = {
    **{word.lower(): sense for word, sense in SENSES.items()},
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st.", "s.t"), "rows"),
    **dict.fromkeys(("lazy constraints", "user cuts"), "rows"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "integer"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binary"),
    **dict.fromkeys(("semi - continuous", "semi", "semis"), "semi"),
    "sos": "sos",
    "end": "end",
    **UNSUPPORTED,
}
FIRST_WORDS = {first for first, *_ in map(str.split, _SECTIONS)}
LISTS = ("integer", "binary", "semi")


class Sections:
    """Follows the headers. `current` is "objective", "rows", "bounds", "sos", "end", or one of `LISTS`."""

    def __init__(self, tokens: Tokens, variables: Container[str]) -> None:
        self._tokens, self._variables = tokens, variables
        self._margin = tokens.indent or 0
        self._header_line = tokens.token().line
        self.current = "objective"

    def at_header(self) -> bool:
        """Whether a header comes next, at a place where a variable could."""
        return bool(self._header_words())

    def at_end(self) -> bool:
        """Whether a header comes next, after a whole statement. It may then be in the middle of a line."""
        return bool(self._header_words() or self._inline_words())

    def at_margin(self) -> bool:
        """Whether the next token opens a line and is indented no further than the first header."""
        return self._tokens.indent is not None and self._tokens.indent <= self._margin

    def advance(self) -> str:
        """Take the header that must come next."""
        tokens, words = self._tokens, self._header_words() or self._inline_words()
        if not words:
            raise tokens.unexpected("a sign or a section")
        self._header_line = tokens.token().line
        tokens.take(len(words))
        has_level = words[0] == "lazy" and is_number(tokens.peek()) and not tokens.on_same_line(1)
        if tokens.indent is None and (has_level or tokens.peek() == ":"):
            tokens.take()
        self.current = _SECTIONS[" ".join(words)]
        if self.current in SENSES.values():
            raise InputError("a second objective")
        return self.current

    def _header_words(self) -> list[str]:
        tokens = self._tokens
        words = self._keywords()
        if tokens.indent is None:
            is_after_objective = self.current == "objective" and len(words) == 2
            return words if is_after_objective and _SECTIONS[" ".join(words)] == "rows" else []
        is_variable = len(words) == 1 and not self._is_header(words[0], tokens.on_same_line(1).lower())
        return [] if is_variable else words

    def _inline_words(self) -> list[str]:
        """People put a small model on one line. Elsewhere, a keyword within a line is more likely a slip."""
        tokens = self._tokens
        if tokens.indent is not None or not (words := self._keywords()) or tokens.peek() in self._variables:
            return []
        opens_rows = self.current == "objective" and _SECTIONS[" ".join(words)] == "rows"
        is_plain = tokens.peek(1) not in (":", *RELATIONS) and tokens.token().line == self._header_line
        return words if opens_rows or is_plain else []

    def _keywords(self) -> list[str]:
        """The next tokens, if they spell a header."""
        tokens = self._tokens
        if tokens.peek().lower() not in FIRST_WORDS:
            return []
        words = [tokens.on_same_line(ahead).lower() for ahead in range(3)]
        return next((words[:count] for count in (3, 2, 1) if " ".join(words[:count]) in _SECTIONS), [])

    def _is_header(self, word: str, after: str) -> bool:
        tokens, in_objective = self._tokens, self.current == "objective"
        if after in RELATIONS or after in (":", "free", "*", "^"):
            return False
        if in_objective and _SECTIONS[word] == "rows" and tokens.peek() not in self._variables:
            return self.at_margin() or after not in SIGNS
        if after in SIGNS:
            return False
        if not in_objective and tokens.peek() not in self._variables:
            return True
        if self.at_margin() and self.current in LISTS and tokens.peek(1) != END_OF_FILE:
            raise InputError(f"{quoted(tokens.take())} may be a variable or a section: rename the variable")
        return self.at_margin() or (word == "end" and tokens.peek(1) == END_OF_FILE)
