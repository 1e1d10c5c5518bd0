"""The line layout that MPS and SMPS files share: headers, then data lines in free or fixed form."""

import re
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from itertools import takewhile
from typing import TypeVar

import attrs

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted

T = TypeVar("T")

# A line that starts in column 1, holds a single word, or goes on as only a header does.
_POSSIBLE_HEADER = re.compile(
    r"\n(?:[^\s*].*|[ \t]++[A-Za-z]{3,}+[ \t]*+(?:$|(?i:DISCRETE|IMPLICIT|EXPLICIT|LP|IP)\b.*))", re.MULTILINE
)
_COMMENT = re.compile(r"\n\*.*")
_STARRED_ENTRY = re.compile(r"\s*+\S++\s++\*\S++\s++[-+.0-9].*")
_DATA_LINE = re.compile(r"^(?!\*)[^\S\n]*+(?!\*++(?!\S))\S", re.MULTILINE)
_COMMENT_MARKS = "$*"
_TITLES = ("NAME", "TIME", "STOCH")
_TABLES = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "INDEP", "BLOCKS", "SCENARIOS")
_WORDY_HEADERS = ("INDEP", "BLOCKS", "SCENARIOS", "CSECTION")
_FIXED_LINE = re.compile(r"\s(.{2})\s(.{8})\s{2}(.{8})\s{2}(.{14})\s(.{8})\s{2}(.*)")
"""Fields start in the columns 2, 5, 15, 25, 40 and 50."""


@attrs.frozen
class Section:
    """A header's keyword in upper case, its other words, and the text up to the next header."""

    keyword: str
    words: list[str]
    line: int
    body: str

    @property
    def data(self) -> str:
        """The body with its comment lines left blank."""
        return _COMMENT.sub("\n", self.body) if "*" in self.body else self.body

    @property
    def is_empty(self) -> bool:
        return not _DATA_LINE.search(self.body)


@attrs.frozen
class Cards:
    """A file's lines, cut into fields at white space or, if `fixed`, at the standard's columns."""

    source: Source
    fixed: bool

    def fields(self, section: Section, *names: Container[str]) -> Iterator[list[str]]:
        """The fields of each data line. From the third on, `$` or `*` starts a comment, except in `names`."""
        split = _FixedSplitter(section.keyword == "COLUMNS") if self.fixed else str.split
        source, body = self.source, section.data
        lines: Iterator[list[str]] = map(split, body.split("\n"))
        if "$" in body or "*" in body:
            lines = (_before_comment(fields, names) for fields in lines)
        for source.line, fields in enumerate(lines, section.line):
            if fields:
                yield fields

    def entries(self, section: Section, *names: Container[str]) -> Iterator[list[str]]:
        """A name, a row and a value, once or twice for each line. A name that is left out is empty."""
        for fields in self.fields(section, *names):
            if len(fields) == 3:
                yield fields
            else:
                if len(fields) not in (2, 4, 5):
                    raise InputError("expected a name, then one or two pairs of a row and a value")
                name = fields.pop(0) if len(fields) == 5 else ""
                if "'MARKER'" in fields[2:]:  # A marker with a type before its name.
                    del fields[:2]
                yield from ([name, *fields[at : at + 2]] for at in range(0, len(fields), 2))

    def once_each(self, sections: Iterable[Section], *repeatable: str) -> Iterator[Section]:
        """Each in turn, with the source at its header. Titles hold no data."""
        seen = set[str]()
        for section in sections:
            self.source.line = section.line
            if section.keyword in seen and section.keyword not in repeatable:
                raise InputError(f"a second {section.keyword} section")
            seen.add(section.keyword)
            for fields in self.fields(section) if section.keyword in _TITLES else ():
                raise InputError(f"expected a section header, not {quoted(fields[0])}")
            yield section


def in_either_form(source: Source, parse: Callable[[Cards], T]) -> T:
    """Parse as free form, else as fixed form, where names may hold spaces.

    If both fail, the error is that of the form which got further.
    """
    errors = []
    for fixed in (False, True):
        attempt = attrs.evolve(source, notes=[])
        try:
            with attempt.located():
                result = parse(Cards(attempt, fixed))
        except InputError as error:
            errors.append(error)
        else:
            source.notes += attempt.notes
            return result
    raise max(errors, key=lambda error: error.line or source.text.count("\n") + 1)


def split_sections(
    source: Source, keywords: Collection[str], unsupported: Mapping[str, str]
) -> list[Section]:
    """The sections up to and including ENDATA, if there is one. `unsupported` ones are refused by name."""
    sections = list(_sections(source, {*keywords, *unsupported, "ENDATA"}))
    for section in sections:
        if section.keyword in unsupported and not section.is_empty:
            feature = unsupported[section.keyword]
            raise source.error(f"{feature} are not supported (section {section.keyword})", section.line)
    end = next((at for at, section in enumerate(sections) if section.keyword == "ENDATA"), len(sections))
    if sections[end + 1 :] or not all(section.is_empty for section in sections[end:]):
        source.note("the text after ENDATA is ignored")
    return [section for section in sections[: end + 1] if section.keyword not in unsupported]


def is_complete(sections: list[Section]) -> bool:
    return bool(sections) and sections[-1].keyword == "ENDATA"


def _sections(source: Source, known: Collection[str]) -> Iterator[Section]:
    text = "\n" + source.text.lstrip(" \t")
    header, line, start = [""], 0, 0
    for match in _POSSIBLE_HEADER.finditer(text):
        words = match[0].split()
        keyword = words[0].upper()
        # A number after a row named `*r` makes the line data.
        if keyword in known and keyword not in _TITLES and not _STARRED_ENTRY.fullmatch(match[0]):
            words = list(takewhile(lambda word: word[0] not in _COMMENT_MARKS, words))
        is_title = keyword in _TITLES and header[0].upper() in ("", "OBJSENSE")
        # Free form lets data start in column 1, so `RHS row 5` is data; `BLOCKS DISCRETE ADD` is not.
        if keyword in known and (is_title or not (keyword in _TITLES or _holds_data(words))):
            yield from _section(source, header, line, text[start : match.start()])
            header, line, start = words, line + text.count("\n", start, match.end()), match.end()
        elif len(words) == 1 and not match[0][1].isspace() and header[0].upper() in _TABLES:
            at = line + text.count("\n", start, match.end())
            if match.end() >= len(text.rstrip()):
                raise source.cut_off("ENDATA")
            raise source.error(f"unknown section {quoted(words[0])}", at)
    yield from _section(source, header, line, text[start:])


def _holds_data(words: list[str]) -> bool:
    return len(words) > 2 and words[0].upper() not in _WORDY_HEADERS


def _section(source: Source, header: list[str], line: int, body: str) -> Iterator[Section]:
    if header[0]:
        yield Section(header[0].upper(), header[1:], line, body)
    elif stray := _DATA_LINE.search(body):
        word = body[stray.start() :].split(maxsplit=1)[0]
        at = body.count("\n", 0, stray.end())
        raise source.error(f"expected a section header, not {quoted(word)}", at)


def _before_comment(fields: list[str], names: tuple[Container[str], ...]) -> list[str]:
    # An indented comment, unless a column is named so.
    if fields and not fields[0].strip("*") and not any(name in own for own in names for name in fields[1:2]):
        return []
    for at, field in enumerate(fields[2:], 2):
        if field[0] in _COMMENT_MARKS and not any(field in known for known in names):
            return fields[:at]
    return fields


@attrs.define
class _FixedSplitter:
    """Cuts lines at fixed columns. Under COLUMNS, a blank name repeats that of the line before."""

    repeats_name: bool
    name: str = ""

    def __call__(self, line: str) -> list[str]:
        if line[39:40] == "$":
            line = line[:39]
        fixed = _FIXED_LINE.fullmatch(line + " " * 49)
        if "\t" in line or "'MARKER'" in line or not fixed:
            return line.split()
        fields = [field.strip() for field in fixed.groups()]
        if self.repeats_name and fields[2]:
            self.name = fields[1] = fields[1] or self.name
        return [field for field in fields if field]
