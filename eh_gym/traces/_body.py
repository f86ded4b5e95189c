"""Reading a table's rows in blocks, so that memory does not grow with the width of the file."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import InputError
from ._layout import COMMENT, ONE_COLUMN, Layout, filled_width, split_row
from ._options import ANY_VALUE
from ._quotes import join_quoted
from ._spellings import Kind, kind_of, same_value
from ._text import Text
from ._types import Ints
from ._wording import count, option, quote, some_of

_BLOCK_CHARACTERS = 2**23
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
    """The data rows of a table. Every other line is harmless, reported in `notes`, or an error."""

    def __init__(
        self, text: Text, layout: Layout, reading: int, columns: set[int], stamped: bool, where: dict[int, str]
    ) -> None:
        self._text, self._layout, self._reading, self._stamped = text, layout, reading, stamped
        self._columns = sorted({reading, layout.anchor, *columns, *where})
        self._where = {column: value for column, value in where.items() if value != ANY_VALUE}
        self._joined: list[int] = []
        self._anchor_kind = layout.kind(layout.anchor)
        self._skipped: list[tuple[int, str]] = []
        self._first_blank = self._first_text = 0
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Block]:
        last_row = 0
        with self._text.open() as file:
            start = 1 + sum(1 for _ in islice(file, self._layout.first_line - 1))
            while lines := file.readlines(_BLOCK_CHARACTERS):
                if '"' in "".join(lines):
                    self._joined += [start + index for index in join_quoted(lines, file, _BARE_COMMENT)]
                block = self._choose(self._read_block(lines, start))
                start += len(lines)
                if len(block.lines):
                    last_row = int(block.lines[-1])
                    yield block
        self._report_skipped(last_row)

    def _read_block(self, lines: list[str], start: int) -> Block:
        lines[0] = lines[0].lstrip("\ufeff")
        if "\0" in "".join(lines):
            lines = [line.replace("\0", "") for line in lines]
        numbers = np.arange(start, start + len(lines))
        noise = [i for i, line in enumerate(lines) if not line[:1].isdigit() and self._is_noise(start + i, line)]
        lines, numbers = _without(lines, noise), np.delete(numbers, noise)
        if self._layout.separator == " ":
            lines = [" ".join(line.split()) + "\n" for line in lines]
        cells = self._cells(lines, numbers)
        others = [
            i
            for i, cell in enumerate(cells[self._layout.anchor])
            if not cell[:1].isdigit()
            and kind_of(cell) is not self._anchor_kind
            and not self._is_data(int(numbers[i]), lines[i])
        ]
        lines, numbers = _without(lines, others), np.delete(numbers, others)
        self._check_widths(lines, numbers)
        return Block(numbers, {column: _without(values, others) for column, values in cells.items()})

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
            self._first_blank = self._first_blank or number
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
        if row in self._layout.above:
            return False  # the header again, where files were joined
        reading = row[self._reading] if self._reading < len(row) else ""
        if kind_of(reading) is Kind.NUMBER or (not self._stamped and Kind.NUMBER in map(kind_of, row)):
            if self._anchor_kind is Kind.STAMP and self._stamped:
                raise InputError(f"line {number} has a reading but no time stamp: {quote(line)}. Fix or delete it.")
            return True
        self._first_text = self._first_text or number
        self._skipped.append((number, line[:80]))
        return False

    def _check_widths(self, lines: list[str], numbers: Ints) -> None:
        """A row with a field too many has its readings in the wrong columns."""
        layout, separator = self._layout, self._layout.separator
        usual = layout.fields - 1
        for index in [i for i, line in enumerate(lines) if line.count(separator) != usual]:
            fields = filled_width(split_row(lines[index], separator))
            if fields > layout.width or (separator == " " and self._reading < fields < layout.fields):
                raise InputError(
                    f"line {numbers[index]} has {fields} fields where the table has {layout.width}: "
                    f"{quote(lines[index])}. Fix or delete it. Numbers with a comma need quotes, or "
                    "semicolons between fields."
                )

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
        if not self._stamped and 0 < self._first_blank < last_row:
            self.notes.append(
                f"Empty lines, first line {self._first_blank}, take no time. Write NaN for a missing reading."
            )
        if self._joined:
            self.notes.append(
                f"Joined the lines of {count(len(self._joined), 'row')} with a line break inside quotes, "
                f"first line {self._joined[0]}."
            )
        if self._skipped:
            number, line = min(self._skipped)
            self.notes.append(
                f"Skipped {count(len(self._skipped), 'line')} of other text, first line {number}: {quote(line)}."
            )


def _without(items: list[str], indices: list[int]) -> list[str]:
    dropped = set(indices)
    return [item for index, item in enumerate(items) if index not in dropped] if dropped else items
