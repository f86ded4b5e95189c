"""`Layout`, which says where a table is in its file, and the splitting of a line into cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ..notation import Kind, kind_of, plain

Row = list[str]  # the cells of one line

NO_SEPARATOR = "\x1f"  # The separator of a table of one column is a character that no text contains.
# The start of a comment: a # that is no spreadsheet's error such as #N/A, a code fence, //, or DOS's end of file.
COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?]|N/?[AV])|```|//(?!/)|\x1a)")


@dataclass(frozen=True)
class Layout:
    """Where the table is, as judged from the file's first lines. Columns count from 0, and lines from 1.

    Attributes:
        separator: the character between fields. A space stands for any run of white space.
        first_line: the line of the first row of data.
        anchor: the column whose cell tells a row of data from other lines. It is the first column of time stamps or,
            without one, the first of numbers.
        field_count: the most common number of fields in a row, counting empty ones at its end.
        width: the number of columns in use, up to the last that is filled or named.
        names: the columns' names. There are none without a header, and there may be fewer than `width`.
        details: for each name, the cells between it and the data, such as a unit.
        rows_above: all the rows above the data, header included.
        sample: the first rows of data.
    """

    separator: str
    first_line: int
    anchor: int
    field_count: int
    width: int
    names: tuple[str, ...]
    details: tuple[tuple[str, ...], ...]
    rows_above: tuple[Row, ...]
    sample: tuple[Row, ...]

    def cells(self, column: int) -> list[str]:
        """A column's cells in the sample, without the empty ones."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def distinct_count(self, column: int) -> int:
        """The number of different cells that a column has in the sample."""
        return len(set(self.cells(column)))

    def kind(self, column: int) -> Kind:
        """The most common kind among a column's cells."""
        kinds = Counter(map(kind_of, self.cells(column)))
        return kinds.most_common(1)[0][0] if kinds else Kind.EMPTY

    def header(self, column: int) -> tuple[str, ...]:
        """A column's name and its details."""
        return (self.names[column], *self.details[column]) if column < len(self.names) else ()

    def name(self, column: int) -> str:
        """A column's name, or one such as "column 3", which counts from 1, if it has none."""
        if column < len(self.names) and self.names[column]:
            return self.names[column]
        return f"column {column + 1}"

    def columns_except(self, taken: set[int]) -> list[int]:
        return [column for column in range(self.width) if column not in taken]


def split_row(line: str, separator: str) -> Row:
    """The cells of a line, without quotes and padding. A line that is not valid CSV is one cell."""
    line = " ".join(line.split()) if separator == " " else line.rstrip("\n")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [plain(cell) for cell in cells]


def filled_width(row: Row) -> int:
    """A row's length without the empty cells at its end."""
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)
