"""Reading a table's rows of data in blocks, so that memory does not grow with the width of the file.

Real files have other lines among their rows: blanks, comments, totals, messages, repeated headers and rows that were
cut short. Each such line is either harmless, or reported in a note, or an error. For speed, a line or a cell that
begins with a digit is taken for data at once, and only the others are examined.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...errors import InputError
from ..common import Ints, count, option, quote, some_of
from ..files import TextFile
from ..notation import Kind, kind_of, known_unit, same_value
from ..options import ANY_VALUE
from ._column_units import column_unit
from ._later_headers import LaterHeaders
from ._layout import COMMENT, NO_SEPARATOR, Layout, filled_width, split_row
from ._quotes import join_quoted_lines

_BLOCK_CHARACTERS = 2**23  # About this much text is read at a time.
_KEPT_CHARACTERS = 80  # This much of a skipped line is kept for messages.
_MAX_AMBIGUOUS_SHARE = 0.25  # At most this share of the rows may lack a field that could be any of them.
_EMPTY_COMMENT = "#\n"  # It replaces the later lines of a joined row, since it is skipped without a note.
_BLANK = re.compile(r"[\s,;|\"]*")
# A line that sums up the table, such as "Total,1234".
_SUMMARY = re.compile(
    r"[\s,;\"]*(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|avg"
    r"|min(?:imum)?|max(?:imum)?|合計|平均)[:\"\s]*(?:[-\d,;|\t]|$)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Block:
    """Some rows of data: the line number of each, and the cells of the columns that were asked for."""

    line_numbers: Ints
    cells: dict[int, list[str]]

    def without(self, rows: list[int]) -> "Block":
        """The block without the rows at these indices."""
        cells = {column: _without(column_cells, rows) for column, column_cells in self.cells.items()}
        return Block(np.delete(self.line_numbers, rows), cells)


class Body:
    """The rows of data of a table, which `blocks` reads once.

    Args:
        reading_column: the column of the readings.
        other_columns: the other columns whose cells are wanted.
        has_stamps: whether the rows tell their time. If they do not, each row stands for one interval, so a row that
            is dropped would move all the later ones.
        where: the value that the rows must have, by column.
    """

    def __init__(
        self,
        text: TextFile,
        layout: Layout,
        reading_column: int,
        other_columns: set[int],
        has_stamps: bool,
        where: dict[int, str],
    ) -> None:
        self._text = text
        self._layout = layout
        self._reading_column = reading_column
        self._has_stamps = has_stamps
        self._columns = sorted({reading_column, layout.anchor, *other_columns, *where})
        self._where = {column: value for column, value in where.items() if value != ANY_VALUE}
        self._anchor_kind = layout.kind(layout.anchor)
        self._unit = column_unit(layout, reading_column)
        self._headers = LaterHeaders(layout, reading_column, self._columns)

        # What the reading has met so far, by line number.
        self._blank_lines: set[int] = set()
        self._skipped_lines: list[tuple[int, str]] = []  # with the start of each line's text
        self._first_stray_text: int | None = None  # the first skipped line that is no comment, total or header
        self._joined_rows: list[int] = []  # rows that spanned several lines
        self._truncated_rows: list[int] = []  # rows that lack their last fields
        self._ambiguous_rows: list[int] = []  # rows that lack a field, where spaces do not show which

    @property
    def repeated_headers(self) -> list[int]:
        """The lines on which the header was repeated, in order."""
        return sorted(self._headers.repeats)

    def blocks(self, notes: list[str]) -> Iterator[Block]:
        """Yield the rows that meet `where`. After the last, add notes on all the other lines, or refuse the table."""
        next_line = self._layout.first_line
        last_data_line = 0
        with self._text.open() as file:
            for _ in islice(file, next_line - 1):
                pass  # These lines are above the data.
            while next_line < self._headers.table_end:
                lines = file.readlines(_BLOCK_CHARACTERS)
                if not lines:
                    break
                if '"' in "".join(lines):
                    joined = join_quoted_lines(lines, file, _EMPTY_COMMENT)
                    self._joined_rows += [next_line + index for index in joined]
                block = self._select_rows(self._read_block(lines, next_line))
                next_line += len(lines)
                if len(block.line_numbers):
                    last_data_line = int(block.line_numbers[-1])
                    yield block
        self._report_short_rows(next_line - self._layout.first_line, notes)
        if not last_data_line:
            raise self._no_rows_error()
        self._report_other_lines(last_data_line, notes)
        self._headers.report(notes)

    def _read_block(self, lines: list[str], first_line: int) -> Block:
        """The rows of data among consecutive lines."""
        lines, line_numbers = self._candidate_lines(lines, first_line)
        block = self._split_into_cells(lines, line_numbers)

        not_data = []
        for index, cell in enumerate(block.cells[self._layout.anchor]):
            if cell[:1].isdigit() or self._is_typical_anchor(cell):
                continue
            if not self._accept_odd_row(int(line_numbers[index]), lines[index]):
                not_data.append(index)
        not_data += np.flatnonzero(line_numbers >= self._headers.table_end).tolist()
        block = block.without(not_data)

        ambiguous = self._check_field_counts(_without(lines, not_data), block.line_numbers)
        if self._has_stamps:
            return block.without(ambiguous)
        for index in ambiguous:  # The row stays, with a missing reading, so that its interval passes.
            block.cells[self._reading_column][index] = ""
        return block

    def _candidate_lines(self, lines: list[str], first_line: int) -> tuple[list[str], Ints]:
        """The lines that are worth splitting into cells, tidied, and their numbers."""
        lines[0] = lines[0].lstrip("\ufeff")
        if "\0" in "".join(lines):
            lines = [line.replace("\0", "") for line in lines]
        line_numbers = np.arange(first_line, first_line + len(lines))
        suspects = [index for index, line in enumerate(lines) if not line[:1].isdigit()]
        dropped = []
        for index in suspects:
            if self._skip_if_not_a_row(first_line + index, lines[index]):
                dropped.append(index)
        if self._is_broken_off(lines[-1]):
            dropped.append(len(lines) - 1)
            self._skip(int(line_numbers[-1]), lines[-1])
        lines = _without(lines, dropped)
        if self._layout.separator == " ":
            lines = [" ".join(line.split()) + "\n" for line in lines]
        return lines, np.delete(line_numbers, dropped)

    def _skip_if_not_a_row(self, number: int, line: str) -> bool:
        """Record a line that is blank, a comment or a summary, and return whether it is one of those."""
        if _BLANK.fullmatch(line):
            if self._layout.separator == NO_SEPARATOR and line.strip() == '""':
                return False  # This is how CSV writes a missing value in a table of one column.
            self._blank_lines.add(number)
            return True
        if COMMENT.match(line):
            # A comment with digits gets a note, since it may be a row that someone commented out.
            if not self._record_header(number, line) and re.search(r"\d", line):
                self._skip(number, line)
            return True
        if _SUMMARY.match(line):
            self._skip(number, line)
            return True
        return False

    def _skip(self, number: int, line: str) -> None:
        self._skipped_lines.append((number, line[:_KEPT_CHARACTERS]))

    def _record_header(self, number: int, line: str) -> bool:
        """Record the line if it is a header, and return whether it is. Only a table with stamps has later headers."""
        if not self._has_stamps:
            return False
        return self._headers.record(number, line, follows_a_blank=number - 1 in self._blank_lines)

    def _is_broken_off(self, line: str) -> bool:
        """Whether the logger stopped in this row before it reached the reading, so that the stamp may be cut too."""
        if line.endswith("\n") or not line[:1].isdigit() or not self._has_stamps:
            return False
        return len(split_row(line, self._layout.separator)) <= self._reading_column

    def _split_into_cells(self, lines: list[str], line_numbers: Ints) -> Block:
        import pandas as pd

        separator = self._layout.separator
        numbered_header = separator.join(map(str, range(self._layout.width + 1)))
        try:
            frame = pd.read_csv(
                io.StringIO(numbered_header + "\n" + "".join(lines)),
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
        if frame is None or len(frame) != len(lines):  # An open quote has swallowed the lines after it.
            index = next((index for index, line in enumerate(lines) if line.count('"') % 2), 0)
            raise InputError(f"line {line_numbers[index]} opens a quote that it does not close: {quote(lines[index])}")
        return Block(line_numbers, {column: frame[str(column)].tolist() for column in self._columns})

    def _is_typical_anchor(self, cell: str) -> bool:
        if self._anchor_kind is Kind.TEXT:  # The stamps are in a format that the user gave.
            return bool(re.search(r"\d", cell))
        return kind_of(cell) is self._anchor_kind

    def _accept_odd_row(self, number: int, line: str) -> bool:
        """Whether a line whose anchor cell is not typical is data all the same. If it is not, record what it is."""
        row = split_row(line, self._layout.separator)
        if not any(row):  # `_skip_if_not_a_row` kept this line as a missing value.
            return True
        if number > self._headers.table_end or self._record_header(number, line) or row in self._layout.rows_above:
            return False

        reading = row[self._reading_column] if self._reading_column < len(row) else ""
        if self._has_stamps and kind_of(reading) is Kind.NUMBER:
            if self._anchor_kind is Kind.STAMP:
                raise InputError(f"line {number} has a reading but no time stamp: {quote(line)}. Fix or delete it.")
            return True
        if not self._has_stamps and Kind.NUMBER in map(kind_of, row):
            return True

        new_unit = known_unit(reading)
        if self._unit and new_unit and new_unit != self._unit:
            raise InputError(
                f"line {number} changes the unit from {self._unit.name} to {new_unit.name}. "
                "Give all the rows the same unit, or split the file there."
            )
        if self._first_stray_text is None:
            self._first_stray_text = number
        self._skip(number, line)
        return False

    def _check_field_counts(self, lines: list[str], line_numbers: Ints) -> list[int]:
        """Refuse a row with a field too many, and record those with too few. Returns the ambiguous rows' indices."""
        layout = self._layout
        separator = layout.separator
        typical_separators = layout.field_count - 1
        irregular = [index for index, line in enumerate(lines) if line.count(separator) != typical_separators]
        ambiguous = []
        for index in irregular:
            row = split_row(lines[index], separator)
            filled = filled_width(row)
            reaches_reading = filled > self._reading_column
            if reaches_reading and separator == " " and filled < layout.field_count:
                ambiguous.append(index)
                self._ambiguous_rows.append(int(line_numbers[index]))
            elif reaches_reading and len(row) < min(layout.field_count, layout.width):
                self._truncated_rows.append(int(line_numbers[index]))
            elif filled > layout.width:
                raise InputError(
                    f"line {line_numbers[index]} has {filled} fields where the table has {layout.width}: "
                    f"{quote(lines[index])}. Fix or delete it. Numbers with a comma need quotes, or "
                    "semicolons between fields."
                )
        return ambiguous

    def _select_rows(self, block: Block) -> Block:
        """The rows that meet `where`."""
        for column, wanted in self._where.items():
            cells = block.cells[column]
            matching = {cell for cell in set(cells) if same_value(cell, wanted)}
            block = block.without([index for index, cell in enumerate(cells) if cell not in matching])
        return block

    def _report_short_rows(self, line_count: int, notes: list[str]) -> None:
        truncated = self._truncated_rows
        if truncated:
            notes.append(
                f"Found {count(len(truncated), 'row')} with fewer fields than the others, first line {truncated[0]}. "
                "The last fields were taken to be the absent ones."
            )
        ambiguous = self._ambiguous_rows
        if ambiguous:
            found = f"{count(len(ambiguous), 'row')} with too few fields, first line {ambiguous[0]}"
            if len(ambiguous) > max(1, _MAX_AMBIGUOUS_SHARE * line_count):
                raise InputError(
                    f"the table has {found}. Spaces do not show which field is absent, so write NaN for it."
                )
            notes.append(f"Counted as missing: {found}.")

    def _no_rows_error(self) -> InputError:
        if not self._where:
            return InputError("the table has no data rows")
        layout = self._layout
        found = [f"{layout.name(column)!r} begins with {some_of(layout.cells(column))}" for column in self._where]
        return InputError(f"no row meets {option('where')}: {'; '.join(found)}")

    def _report_other_lines(self, last_data_line: int, notes: list[str]) -> None:
        if not self._has_stamps:  # A line among the rows may have been meant as a missing reading.
            stray = self._first_stray_text
            if stray is not None and stray < last_data_line:
                raise InputError(
                    f"line {stray} is not a reading: {quote(dict(self._skipped_lines)[stray])}. "
                    "Delete it, or write NaN for a missing one."
                )
            first_blank = min(self._blank_lines, default=last_data_line)
            if first_blank < last_data_line:
                notes.append(f"Empty lines, first line {first_blank}, take no time. Write NaN for a missing reading.")
        if self._joined_rows:
            notes.append(
                f"Joined the lines of {count(len(self._joined_rows), 'row')} with a line break inside quotes, "
                f"first line {self._joined_rows[0]}."
            )
        skipped = [(number, line) for number, line in self._skipped_lines if number < self._headers.table_end]
        if skipped:
            number, line = min(skipped)
            notes.append(f"Skipped {count(len(skipped), 'line')} of other text, first line {number}: {quote(line)}.")


def _without(texts: list[str], indices: list[int]) -> list[str]:
    if not indices:
        return texts
    dropped = set(indices)
    return [text for index, text in enumerate(texts) if index not in dropped]
