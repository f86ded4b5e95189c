"""Finding the names of the columns among the rows above the data.

Those rows may also be titles, notes on the site, or units. Each of the last few is ranked by how well it names the
columns that hold data. The best gives the names, and the rows below it give each column's details.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from ..notation import TIME_WORD, Kind, kind_of, split_unit
from ._layout import Layout, Row, filled_width

_CANDIDATE_ROWS = 6  # The names are sought in this many rows above the data.
# What fills a row of units, besides the units of a harvest. Campbell loggers write TS and RN for stamp and record.
_OTHER_UNIT = re.compile(
    r"TS|RN|[(\[].*[)\]]|%|(?i:[mu]?[va]|(?:milli)?volts?|amps?|(?:deg|°) ?[cf]?|degrees?|[hk]pa|mbar|m/s|mm|unitless)"
)


class _Rank(NamedTuple):
    """How well a row names the columns. Greater is better, and an earlier field outweighs the later ones."""

    covers_most_columns: bool
    names_a_time: bool
    name_score: float  # its distinct names, less half a point for each cell that has no data below it


def find_header(layout: Layout, rows_begin_with_quote: bool) -> Layout:
    """The layout with its `names` and `details` filled in, if it has a header."""
    candidates = [header_cells(row, layout.separator) for row in layout.rows_above[-_CANDIDATE_ROWS:]]
    if not candidates:
        return layout
    if _omits_row_labels(candidates[-1], layout, rows_begin_with_quote):
        candidates[-1] = ["", *candidates[-1]]
    if layout.separator == " ":
        candidates = [_align_spaced_names(row, layout) for row in candidates]

    filled_columns = {column for column in range(layout.width) if layout.cells(column)}
    # Of rows that rank equally, the one nearest to the data wins.
    best = max(range(len(candidates)), key=lambda index: (_rank(candidates[index], filled_columns), index))
    names = candidates[best][: filled_width(candidates[best])]
    is_title = len(names) == 1 and len(filled_columns) > 1
    if is_title:
        return layout
    details = []
    for column in range(len(names)):
        details.append(tuple(row[column] for row in candidates[best + 1 :] if column < len(row) and row[column]))
    return replace(layout, names=tuple(names), details=tuple(details), width=max(layout.width, len(names)))


def header_cells(row: Row, separator: str) -> Row:
    """A row as names, without a comment's mark. Where spaces separate, a unit in brackets stays with its name."""
    row = [row[0].lstrip("#% "), *row[1:]]
    if separator == " ":
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(row))
    return row


def _rank(row: Row, filled_columns: set[int]) -> _Rank:
    cells_over_data = [cell for column, cell in enumerate(row) if cell and column in filled_columns]
    cells_over_nothing = [cell for column, cell in enumerate(row) if cell and column not in filled_columns]
    # A cell that is only a unit has no text left once its unit is split off.
    texts = {cell for cell in cells_over_data if kind_of(cell) is Kind.TEXT and split_unit(cell)[0]}
    names = [text for text in texts if not _OTHER_UNIT.fullmatch(text)]
    return _Rank(
        covers_most_columns=len(cells_over_data) > len(filled_columns) / 2,
        names_a_time=len(filled_columns) > 1 and any(map(TIME_WORD.search, texts)),
        name_score=len(names) - len(cells_over_nothing) / 2,
    )


def _align_spaced_names(names: Row, layout: Layout) -> Row:
    """One name for each field, or none at all: spaces do not show which field a name belongs to otherwise."""
    anchor = layout.anchor
    if len(names) == layout.field_count - 1 and anchor < len(names) and TIME_WORD.search(names[anchor]):
        # One name stands over a stamp that a space splits into its date and its time of day.
        return [*names[: anchor + 1], "time of day", *names[anchor + 1 :]]
    return names if len(names) == layout.field_count else []


def _omits_row_labels(header: Row, layout: Layout, rows_begin_with_quote: bool) -> bool:
    """Whether each row begins with a label of its own that the header leaves out, as in the tables that R writes."""
    names = header[: filled_width(header)]
    labels = [row[0] for row in layout.sample]
    if not names or not names[0] or len(set(labels)) < len(labels):
        return False
    time_names = [column for column, name in enumerate(names) if TIME_WORD.search(name)]
    labels_are_numbers = all(label.isdecimal() for label in labels)
    if labels_are_numbers and layout.anchor > 0:
        if layout.anchor - 1 not in time_names:  # The name of the stamps would stand one place to their left.
            return False
        if len(names) < layout.width:
            return True
        # The header seems wide enough, but a last column that is empty in the sample may hide the missing name.
        return layout.anchor not in time_names and len(names) < len(layout.sample[0])
    lacks_one_name = len(names) == layout.width - 1
    first_name_fits_labels = 0 in time_names and not labels_are_numbers  # The labels are then the time stamps.
    return rows_begin_with_quote and lacks_one_name and not first_name_fits_labels
