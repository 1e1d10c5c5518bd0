"""`.dec` files, which assign a model's rows to blocks, in the dialects of GCG and SCIP."""

from collections.abc import Collection, Iterator

import numpy as np

from treecrg.errors import InputError
from treecrg.formats.source import Source, quoted, some
from treecrg.formats.text import FilePath, write_in_place
from treecrg.model.conditions import Linearised, Sos, own_rows, with_helpers
from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED, Partition

_SWITCHES = ("PRESOLVED", "INCOMPLETE", "CONSDEFAULTMASTER")
_BLOCK_ROWS = ("BLOCK", "BLOCKCONSS", "BLOCKCONS")
_MASTER_ROWS = ("MASTERCONSS", "MASTERCONS")
_BLOCK_VARIABLES = ("BLOCKVARS", "BLOCKVAR")
_OTHER_VARIABLES = ("LINKINGVARS", "LINKINGVAR", "MASTERVARS", "MASTERVAR", "STATICVARS", "STATICVAR")
_KEYWORDS = {"NBLOCKS", *_SWITCHES, *_BLOCK_ROWS, *_MASTER_ROWS, *_BLOCK_VARIABLES, *_OTHER_VARIABLES}


def parse_dec(source: Source, model: Model, dropped_rows: Collection[str] = ()) -> Partition | None:
    """The partition, or None if the file has no block. It may name `dropped_rows`, to no effect.

    So may it name an SOS, which is placed by its variables; and it need not name the rows that state one.
    """
    conditions = model.conditions if isinstance(model, Linearised) else ()
    sets = [condition.name for condition in conditions if isinstance(condition, Sos)]
    with source.located():
        partition = _Parser(source, model, [*dropped_rows, *sets]).parse()
    return partition and with_helpers(partition, model)


def write_dec(model: Model, partition: Partition, path: FilePath) -> None:
    """Write a partition so that treecrg, GCG and SCIP read it. Blocks are numbered from 1."""
    lists: list[list[str]] = [[f"BLOCK {block + 1}"] for block in range(len(partition.names))]
    master = ["MASTERCONSS"]
    for row, block in zip(model.rows, partition.row_block.tolist(), strict=True):
        if row in _KEYWORDS or row != row.strip() or len(row.splitlines()) != 1:
            raise InputError(f"a .dec file cannot hold the row name {quoted(row)}", path)
        (master if block == UNASSIGNED else lists[block]).append(row)
    header = ["PRESOLVED", "0", "NBLOCKS", str(len(lists))]
    write_in_place(path, "".join("\n".join(lines) + "\n" for lines in (header, *lists, master)))


class _Parser:
    def __init__(self, source: Source, model: Model, dropped_rows: Collection[str]) -> None:
        self.source, self.model = source, model
        self.rows = {*model.rows, *dropped_rows}
        self.variables = set(model.variables)
        self.words = self._words()
        self.labels: dict[int, int] = {}
        self.block_of: dict[str, int] = {}
        # The value and the line of NBLOCKS and of each switch.
        self.stated: dict[str, tuple[int, int | None]] = {}
        # The open list, and the block that its rows go to.
        self.keyword = ""
        self.block: int | None = None

    def parse(self) -> Partition | None:
        rows, block_of = self.rows, self.block_of
        for word in self.words:
            if self.block is not None and word in rows and word not in _KEYWORDS:
                if block_of.setdefault(word, self.block) != self.block:
                    places = f"{self._place(block_of[word])} and in {self._place(self.block)}"
                    raise InputError(f"row {quoted(word)} is in {places}")
            else:
                self._read_other(word)
        if "NBLOCKS" not in self.stated:
            raise self.source.error("NBLOCKS is missing: this is not a .dec file, or it is cut off", 1)
        count, line = self.stated["NBLOCKS"]
        if count != len(self.labels):
            raise self.source.error(f"NBLOCKS is {count}, but the file lists {len(self.labels)}", line)
        return self._partition()

    def _words(self) -> Iterator[str]:
        source, rows, lines = self.source, self.rows, self.source.text.split("\n")
        for source.line, line in enumerate(lines, 1):
            # A name alone on its line may hold spaces or a backslash.
            if (whole := line.strip()) in rows or whole in self.variables:
                yield whole
            else:
                yield from whole.partition("\\")[0].split()

    def _read_other(self, word: str) -> None:
        lists_variables = self.keyword in _BLOCK_VARIABLES + _OTHER_VARIABLES
        if lists_variables and word in self.variables and word not in _KEYWORDS:
            return  # Variables are placed by their rows.
        if word.upper() in _KEYWORDS:
            self._open(word.upper())
        elif lists_variables or self.block is not None:
            unknown = f"unknown {'variable' if lists_variables else 'row'} {quoted(word)}"
            presolved = "; the file was written for a presolved model" if self._is_presolved() else ""
            raise InputError(unknown + presolved)
        elif "NBLOCKS" in self.stated:  # Like SCIP, skip any text before that.
            raise InputError(f"expected BLOCK or MASTERCONSS, not {quoted(word)}")

    def _open(self, keyword: str) -> None:
        self.keyword, self.block = keyword, UNASSIGNED if keyword in _MASTER_ROWS else None
        if keyword in _BLOCK_ROWS + _BLOCK_VARIABLES:
            block = self.labels.setdefault(self._whole_number(), len(self.labels))
            self.block = block if keyword in _BLOCK_ROWS else None
        elif keyword in ("NBLOCKS", *_SWITCHES):
            if keyword in self.stated:
                raise InputError(f"a second {keyword}")
            self.stated[keyword] = self._whole_number(), self.source.line

    def _whole_number(self) -> int:
        line, word = self.source.line, next(self.words, "")
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.source.error(f"{self.keyword} must be followed by a whole number", line)
        return int(word)

    def _is_presolved(self) -> bool:
        return "PRESOLVED" in self.stated and self.stated["PRESOLVED"][0] != 0

    def _place(self, block: int) -> str:
        return "the master" if block == UNASSIGNED else f"block {list(self.labels)[block]}"

    def _partition(self) -> Partition | None:
        if not self.labels:
            self.source.note("the file lists no block, so it is not used")
            return None
        if self._is_presolved():
            self.source.note("written for a presolved model; used, since all its names are in this model")
        if unlisted := [row for row in own_rows(self.model) if row not in self.block_of]:
            self.source.note(f"rows that are not listed become master rows: {some(unlisted)}")
        row_block = np.array([self.block_of.get(row, UNASSIGNED) for row in self.model.rows], dtype=int)
        return Partition(names=[str(label) for label in self.labels], row_block=row_block, source="dec")
