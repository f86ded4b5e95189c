"""Reading a table's rows in blocks, so that memory does not grow with the width of the file."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...errors import InputError
from ..common._messages import count, option, quote, some_of
from ..common._types import Ints
from ..files._text import Text
from ..notation._cells import Kind, fold, kind_of, same_value
from ..notation._units import has_unit_marks, known_unit, split_electric, split_unit
from ..options import ANY_VALUE
from ._columns import column_unit
from ._find_layout import COMMENT, ONE_COLUMN, TIME_WORD, Layout, Row, filled_width, header_cells, split_row
from ._quotes import join_quoted

_BLOCK_CHARACTERS = 2**23
_MAX_SHORT_SHARE = 0.25  # of the rows may lack a field
_BARE_COMMENT = "#\n"
_BLANK = re.compile(r"[\s,;|\"]*")
_SUMMARY = re.compile(
    r"[\s,;\"]*(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|avg"
    r"|min(?:imum)?|max(?:imum)?|合計|平均)[:\"\s]*(?:[-\d,;|\t]|$)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Block:
    """Data rows: the line of each, and the cells of the columns asked for."""

    lines: Ints
    cells: dict[int, list[str]]


class Body:
    """The data rows of a table. Every other line is harmless, reported in `notes`, or an error.

    The table ends where a different header begins another. `headers` are the lines that repeat its own.
    """

    def __init__(
        self, text: Text, layout: Layout, reading: int, columns: set[int], stamped: bool, where: dict[int, str]
    ) -> None:
        self._text, self._layout, self._reading, self._stamped = text, layout, reading, stamped
        self._columns = sorted({reading, layout.anchor, *columns, *where})
        self._where = {column: value for column, value in where.items() if value != ANY_VALUE}
        self._joined: list[int] = []
        self._anchor_kind = layout.kind(layout.anchor)
        self._skipped: list[tuple[int, str]] = []
        self._first_text = 0
        self._blanks: set[int] = set()
        self._unit = column_unit(layout, reading)
        self._short: list[int] = []  # the lines whose reading may be in the wrong column
        self._cut: list[int] = []  # the lines that lack their last fields
        self._first_headers = [header_cells(row, layout.separator) for row in layout.above]
        self._end: float = math.inf  # the line on which another table begins
        self._next_header: Row = []
        self.headers: list[int] = []
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Block]:
        last_row = rows = 0
        with self._text.open() as file:
            start = 1 + sum(1 for _ in islice(file, self._layout.first_line - 1))
            while start < self._end and (lines := file.readlines(_BLOCK_CHARACTERS)):
                if '"' in "".join(lines):
                    self._joined += [start + index for index in join_quoted(lines, file, _BARE_COMMENT)]
                block = self._choose(self._read_block(lines, start))
                start += len(lines)
                rows += len(lines)
                if len(block.lines):
                    last_row = int(block.lines[-1])
                    yield block
        self._report_short_rows(rows)
        self._report_skipped(last_row)
        self._report_next_table()

    def _read_block(self, lines: list[str], start: int) -> Block:
        lines[0] = lines[0].lstrip("\ufeff")
        if "\0" in "".join(lines):
            lines = [line.replace("\0", "") for line in lines]
        numbers = np.arange(start, start + len(lines))
        noise = [i for i, line in enumerate(lines) if not line[:1].isdigit() and self._is_noise(start + i, line)]
        if self._is_broken_off(lines[-1]):
            noise.append(len(lines) - 1)
            self._skipped.append((int(numbers[-1]), lines[-1][:80]))
        lines, numbers = _without(lines, noise), np.delete(numbers, noise)
        if self._layout.separator == " ":
            lines = [" ".join(line.split()) + "\n" for line in lines]
        cells = self._cells(lines, numbers)
        others = [
            i
            for i, cell in enumerate(cells[self._layout.anchor])
            if not cell[:1].isdigit()
            and not self._is_usual_anchor(cell)
            and not self._is_data(int(numbers[i]), lines[i])
        ]
        others += np.flatnonzero(numbers >= self._end).tolist()
        lines, numbers = _without(lines, others), np.delete(numbers, others)
        cells = {column: _without(values, others) for column, values in cells.items()}
        short = self._check_widths(lines, numbers)
        self._short += numbers[short].tolist()
        if self._stamped:
            return Block(np.delete(numbers, short), {c: _without(values, short) for c, values in cells.items()})
        for index in short:  # Without stamps, the row must stay so that its interval passes.
            cells[self._reading][index] = ""
        return Block(numbers, cells)

    def _is_broken_off(self, line: str) -> bool:
        """Whether the logger stopped in this row before it reached the reading, so that the stamp may be cut too."""
        if line.endswith("\n") or not line[:1].isdigit() or not self._stamped:
            return False
        return len(split_row(line, self._layout.separator)) <= self._reading

    def _is_usual_anchor(self, cell: str) -> bool:
        if self._anchor_kind is Kind.TEXT:  # The stamps are in a format that the user gave.
            return bool(re.search(r"\d", cell))
        return kind_of(cell) is self._anchor_kind

    def _choose(self, block: Block) -> Block:
        for column, wanted in self._where.items():
            cells = block.cells[column]
            matching = {cell for cell in set(cells) if same_value(cell, wanted)}
            kept = [index for index, cell in enumerate(cells) if cell in matching]
            block = Block(block.lines[kept], {c: [values[i] for i in kept] for c, values in block.cells.items()})
        return block

    def _cells(self, lines: list[str], numbers: Ints) -> dict[int, list[str]]:
        import pandas as pd

        separator = self._layout.separator
        header = separator.join(map(str, range(self._layout.width + 1)))
        try:
            frame = pd.read_csv(
                io.StringIO(header + "\n" + "".join(lines)),
                sep=separator,
                usecols=self._columns,
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError:
            frame = None
        if frame is None or len(frame) != len(lines):
            index = next((i for i, line in enumerate(lines) if line.count('"') % 2), 0)
            raise InputError(f"line {numbers[index]} opens a quote that it does not close: {quote(lines[index])}")
        return {column: frame[str(column)].tolist() for column in self._columns}

    def _is_noise(self, number: int, line: str) -> bool:
        if _BLANK.fullmatch(line):
            if self._layout.separator == ONE_COLUMN and line.strip() == '""':
                return False  # how a lone missing value is written
            self._blanks.add(number)
            return True
        if COMMENT.match(line) and self._is_header(number, line):
            return True
        if _SUMMARY.match(line) or (COMMENT.match(line) and re.search(r"\d", line)):
            self._skipped.append((number, line[:80]))
            return True
        return bool(COMMENT.match(line))

    def _is_data(self, number: int, line: str) -> bool:
        """Judge a line whose anchor cell is unusual."""
        row = split_row(line, self._layout.separator)
        if not any(row):
            return True
        if number > self._end or self._is_header(number, line) or row in self._layout.above:
            return False
        reading = row[self._reading] if self._reading < len(row) else ""
        if kind_of(reading) is Kind.NUMBER or (not self._stamped and Kind.NUMBER in map(kind_of, row)):
            if self._anchor_kind is Kind.STAMP and self._stamped:
                raise InputError(f"line {number} has a reading but no time stamp: {quote(line)}. Fix or delete it.")
            return True
        if self._unit and (unit := known_unit(reading)) and unit != self._unit:
            raise InputError(
                f"line {number} changes the unit from {self._unit.name} to {unit.name}. "
                "Give all the rows the same unit, or split the file there."
            )
        self._first_text = self._first_text or number
        self._skipped.append((number, line[:80]))
        return False

    def _is_header(self, number: int, line: str) -> bool:
        """Whether a line names columns. Records it as this table's header again, or as the start of another table."""
        layout = self._layout
        if not layout.names or not self._stamped:
            return False
        row = header_cells(split_row(line, layout.separator), layout.separator)
        names = [cell for cell in row if cell]
        if len(names) < 2 or any(kind_of(name) is not Kind.TEXT for name in names):
            return False
        if self._has_our_columns(row):
            self.headers.append(number)
            return True
        if row in self._first_headers or not self._begins_table(number, line, names):
            return False
        if number < self._end:
            self._end, self._next_header = number, row
        return True

    def _begins_table(self, number: int, line: str, names: list[str]) -> bool:
        """Whether a row of words is another table's header, as opposed to a message such as "time sync,ok"."""
        layout = self._layout
        names_our_clock = fold(layout.name(layout.anchor)) in map(fold, names)
        has_units = any(map(has_unit_marks, names))
        if layout.separator == " " or COMMENT.match(line):  # Here any remark would look like a row of names.
            return names_our_clock and has_units
        names_a_time = any(TIME_WORD.search(name) or fold(name) in ("day", "week", "month") for name in names)
        follows_a_blank = number - 1 in self._blanks
        return names_our_clock or (names_a_time and (has_units or follows_a_blank))

    def _has_our_columns(self, row: Row) -> bool:
        """Whether a header names the columns in use as the first one did."""
        layout = self._layout
        if row in self._first_headers:  # A copy of a title or of the row of units does not count.
            return layout.name(self._reading) in row
        used = [column for column in self._columns if column < len(layout.names)]
        return all(column < len(row) and _same_name(row[column], layout.names[column]) for column in used)

    def _report_next_table(self) -> None:
        if not self._next_header:
            return
        name = self._layout.name(self._reading)
        finding = f"{self._end} begins another table, with the header {quote(', '.join(self._next_header))}"
        if _bare_name(name) in map(_bare_name, self._next_header):
            raise InputError(
                f"line {finding}, which has {name!r} in another place or unit. "
                "Give all the rows the same columns and units, or split the file there."
            )
        self.notes.append(
            f"Line {finding}, which was left out. To read it, set {option('skip_rows')} to {self._end - 1}."
        )

    def _report_short_rows(self, rows: int) -> None:
        if self._cut:
            self.notes.append(
                f"Found {count(len(self._cut), 'row')} with fewer fields than the others, first line {self._cut[0]}. "
                "The last fields were taken to be the absent ones."
            )
        if not self._short:
            return
        found = f"{count(len(self._short), 'row')} with too few fields, first line {self._short[0]}"
        if len(self._short) > max(1, _MAX_SHORT_SHARE * rows):
            raise InputError(f"the table has {found}. Spaces do not show which field is absent, so write NaN for it.")
        self.notes.append(f"Counted as missing: {found}.")

    def _check_widths(self, lines: list[str], numbers: Ints) -> list[int]:
        """Refuse a row with a field too many. Return the rows in which an absent field may have moved the reading."""
        short = []
        layout, separator = self._layout, self._layout.separator
        usual = layout.fields - 1
        for index in [i for i, line in enumerate(lines) if line.count(separator) != usual]:
            row = split_row(lines[index], separator)
            fields = filled_width(row)
            if separator == " " and self._reading < fields < layout.fields:
                short.append(index)
            elif self._reading < fields and len(row) < min(layout.fields, layout.width):
                self._cut.append(int(numbers[index]))
            elif fields > layout.width:
                raise InputError(
                    f"line {numbers[index]} has {fields} fields where the table has {layout.width}: "
                    f"{quote(lines[index])}. Fix or delete it. Numbers with a comma need quotes, or "
                    "semicolons between fields."
                )
        return short

    def _report_skipped(self, last_row: int) -> None:
        if not last_row and self._where:
            found = "; ".join(
                f"{self._layout.name(column)!r} begins with {some_of(self._layout.cells(column))}"
                for column in self._where
            )
            raise InputError(f"no row meets {option('where')}: {found}")
        if not last_row:
            raise InputError("the table has no data rows")
        if not self._stamped and 0 < self._first_text < last_row:
            raise InputError(
                f"line {self._first_text} is not a reading: {quote(dict(self._skipped)[self._first_text])}. "
                "Delete it, or write NaN for a missing one."
            )
        first_blank = min(self._blanks, default=last_row)
        if not self._stamped and first_blank < last_row:
            self.notes.append(f"Empty lines, first line {first_blank}, take no time. Write NaN for a missing reading.")
        if self._joined:
            self.notes.append(
                f"Joined the lines of {count(len(self._joined), 'row')} with a line break inside quotes, "
                f"first line {self._joined[0]}."
            )
        if skipped := [(number, line) for number, line in self._skipped if number < self._end]:
            number, line = min(skipped)
            self.notes.append(
                f"Skipped {count(len(skipped), 'line')} of other text, first line {number}: {quote(line)}."
            )


def _same_name(one: str, other: str) -> bool:
    """Whether two names differ at most in case and punctuation. Case matters in a unit, as between mW and MW."""
    return fold(one) == fold(other) and split_unit(one)[1] == split_unit(other)[1]


def _bare_name(name: str) -> str:
    """A column's name without its unit. A name that is only a unit gives an empty text."""
    return fold(split_electric(split_unit(name)[0])[0].partition("(")[0])


def _without(items: list[str], indices: list[int]) -> list[str]:
    dropped = set(indices)
    return [item for index, item in enumerate(items) if index not in dropped] if dropped else items
