"""The stoch file: scenarios, or independent random elements. Nothing is expanded here."""

import math
import re

import attrs

from treecrg.errors import InputError
from treecrg.formats.mps.cards import Cards, Section, in_either_form, is_complete, split_sections
from treecrg.formats.mps.file import MpsFile
from treecrg.formats.smps.cells import Cell, Cells
from treecrg.formats.smps.periods import Periods
from treecrg.formats.source import Source, number, position, quoted
from treecrg.model import limits
from treecrg.model.partition import UNASSIGNED
from treecrg.model.probabilities import EXACT_SUM, LISTED_SUM, ROUNDED_SUM, normalised, require_distribution

ROOT = UNASSIGNED

_UNSUPPORTED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "simple-recourse penalties",
    "ROBUST": "robust penalties",
    "PLINQUAD": "piecewise linear-quadratic penalties",
    "NODES": "trees given node by node",
    "DISTRIB": "named distributions",
}
_KEYWORDS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
_OPENERS = ("SC", "Sc", "sC", "sc")
_SCENARIO_LINE = re.compile(r"\n[^\S\n]*+[Ss][Cc]([^\S\n])")


@attrs.define
class Outcome:
    """A scenario, or one outcome of a random element. `stage` is that of the period its line states."""

    name: str
    probability: float
    stage: int | None
    line: int | None
    parent: int = ROOT
    changes: dict[Cell, float] = attrs.Factory(dict)


@attrs.define
class Randomness:
    """Either scenarios, or independent elements (INDEP entries and blocks), each a list of outcomes."""

    scenarios: list[Outcome] = attrs.Factory(list)
    elements: list[list[Outcome]] = attrs.Factory(list)


def parse_stoch(source: Source, core: MpsFile, periods: Periods) -> Randomness:
    # Too long a list is refused before it is parsed, unless a column named SC could spoil the count.
    if source.text.count("\n") > limits.SCENARIOS and core.columns.index.keys().isdisjoint(_OPENERS):
        with source.located():
            check_count(len(_SCENARIO_LINE.findall(source.text)))
    sections = split_sections(source, _KEYWORDS, _UNSUPPORTED)
    randomness = in_either_form(source, lambda cards: _Parser(cards, core, periods).parse(sections))
    groups = randomness.elements or [randomness.scenarios]
    source.require_legible(outcome.name for group in groups for outcome in group)
    if not is_complete(sections):
        is_short = any(abs(math.fsum(each.probability for each in group) - 1) > EXACT_SUM for group in groups)
        if is_short or not source.text.endswith("\n") or _ends_short(groups[-1]):
            raise source.cut_off("ENDATA")
        source.note("ENDATA is missing; check that the file is not cut off")
    notes = [] if groups[0] else ["the file holds no random data, so the core is the only scenario"]
    for group in filter(None, groups):
        given, source.line = [outcome.probability for outcome in group], group[0].line
        subject = group[0].name if randomness.elements else "the scenarios"
        with source.located():
            require_distribution(given, subject)
        shares = normalised(
            given, subject, notes, len(groups), EXACT_SUM if randomness.elements else LISTED_SUM
        )
        for outcome, share in zip(group, shares, strict=True):
            outcome.probability = share
    source.line = None
    for note in notes:
        source.note(note)
    return randomness


def check_count(scenarios: int) -> None:
    if scenarios > limits.SCENARIOS:
        stated = f"{scenarios:,}" if scenarios < 10**15 else f"about 1e{math.log10(scenarios):.0f}"
        raise InputError(f"there are {stated} scenarios; the limit is {limits.SCENARIOS:,}")


def _ends_short(outcomes: list[Outcome]) -> bool:
    """Whether the last outcome has fewer entries than all others like it, as after a cut."""
    last = outcomes[-1]
    sizes = [len(outcome.changes) for outcome in outcomes[:-1] if outcome.stage == last.stage]
    return len(last.changes) < max(1, min(sizes, default=0))


class _Parser:
    def __init__(self, cards: Cards, core: MpsFile, periods: Periods) -> None:
        self.cards, self.source, self.stages = cards, cards.source, periods.stages
        self.names = (core.rows, core.columns.index, periods.stages)
        self.cells = Cells(core, periods, self.source.note)
        self.operation = "REPLACE"
        self.scenarios: list[Outcome] = []
        self.scenario_index: dict[str, int] = {}
        self.elements: dict[object, list[Outcome]] = {}

    def parse(self, sections: list[Section]) -> Randomness:
        for section in self.cards.once_each(sections, *_KEYWORDS):
            if section.keyword in ("INDEP", "BLOCKS", "SCENARIOS"):
                self.operation = _operation(section)
                (self._read_independent if section.keyword == "INDEP" else self._read_outcomes)(section)
            if self.scenarios and self.elements:
                raise self.source.error("SCENARIOS cannot be mixed with INDEP or BLOCKS", section.line)
        return Randomness(self.scenarios, list(self.elements.values()))

    def _read_independent(self, section: Section) -> None:
        for fields in self.cards.fields(section, *self.names):
            cells, rest = self.cells.target(fields)
            if len(rest) not in (2, 3):
                raise InputError("expected a column, a row, a value, a period and a probability")
            outcome = self._outcome(str(cells[0]) if cells else "", rest[-1], rest[1:-1])
            self._change(outcome, cells, rest[0])
            if cells:
                self.elements.setdefault(cells, []).append(outcome)

    def _read_outcomes(self, section: Section) -> None:
        opener, outcome = "BL" if section.keyword == "BLOCKS" else "SC", None
        for fields in self.cards.fields(section, *self.names):
            if fields[0].upper() == opener and not (len(fields) in (3, 5) and self.cells.names_entry(fields)):
                outcome = self._open_block(fields) if opener == "BL" else self._open_scenario(fields)
                continue
            if outcome is None:
                raise InputError(f"expected a line that starts with {opener}, not {quoted(fields[0])}")
            cells, rest = self.cells.target(fields)
            if len(rest) not in (1, 3):
                raise InputError("expected a column, then one or two pairs of a row and a value")
            self._change(outcome, cells, rest[0])
            if len(rest) == 3:
                self._change(outcome, self.cells.at(fields[0], rest[1]), rest[2])

    def _open_block(self, fields: list[str]) -> Outcome:
        if len(fields) not in (3, 4):
            raise InputError("expected BL, a block's name, a period and a probability")
        outcome = self._outcome(f"block {quoted(fields[1])}", fields[-1], fields[2:-1])
        self.elements.setdefault((fields[1], outcome.stage), []).append(outcome)
        return outcome

    def _open_scenario(self, fields: list[str]) -> Outcome:
        # A sixth field is SCIP's bound on the subproblem. With two stages the period goes without saying.
        if not (4 if len(self.stages) <= 2 else 5) <= len(fields) <= 6:
            raise InputError("expected SC, a scenario's name, its parent, a probability and a period")
        name, parent = fields[1:3]
        if name in self.scenario_index:
            raise InputError(f"two scenarios are named {quoted(name)}")
        if parent not in self.scenario_index and parent.strip("'\"").upper() != "ROOT":
            raise InputError(f"unknown parent {quoted(parent)}; a parent must come before its children")
        if name == "ROOT":
            raise InputError("a scenario cannot be named ROOT")
        for bound in fields[5:]:
            number(bound)
        outcome = self._outcome(name, fields[3], fields[4:5])
        outcome.parent = self.scenario_index.get(parent, ROOT)
        self.scenario_index[name] = len(self.scenarios)
        self.scenarios.append(outcome)
        return outcome

    def _outcome(self, name: str, probability: str, period: list[str]) -> Outcome:
        value = number(probability)
        if not 0 <= value <= 1 + ROUNDED_SUM:
            raise InputError(f"a probability must lie between 0 and 1, not {value:g}")
        stage = position(period[0], self.stages, "period") if period else None
        return Outcome(name, value, stage, self.source.line)

    def _change(self, outcome: Outcome, cells: tuple[Cell, ...], text: str) -> None:
        for cell in cells:
            value = self.cells.value(cell, text, self.operation)
            # A repeated ADD or MULTIPLY may be meant to act twice.
            if cell in outcome.changes and (outcome.changes[cell] != value or self.operation != "REPLACE"):
                raise InputError(f"{cell} is given twice in one outcome")
            outcome.changes[cell] = value


def _operation(section: Section) -> str:
    operations = [word.upper() for word in section.words if word.upper() != "DISCRETE"]
    for word in operations:
        if word not in ("REPLACE", "ADD", "MULTIPLY"):
            raise InputError(f"the distribution {quoted(word)} is not supported; only DISCRETE ones are")
    if len(operations) > 1:
        raise InputError("expected only one of REPLACE, ADD and MULTIPLY")
    return operations[0] if operations else "REPLACE"
