"""Noticing a file that holds several series, such as those of two stations, which would be wrong to read as one.

The series may be told apart by a column of labels, such as `station`. The signs are that column's name, and a pattern
in the time stamps that its labels explain. Or the series may be separate tables under copies of one header.
"""

import re

import numpy as np

from ...errors import InputError
from ..common import DAY, MINUTE, Floats, Ints, option, some_of
from ..notation import TIME_WORD, Kind, fold, known_unit
from ..options import ANY_VALUE
from ..tables import Layout
from ._stamps import Stamps

# The folded names that surely mean a column of labels, and those that may.
_SERIES_NAME = re.compile(
    r"(?:stations?|stn|site|plant|device|node|mote|entity|inverter|logger|location|series|variable|parameter)"
    r"(?:id|no|nr|name|number|code|key)?|(?:sensor|meter|system|source|channel|panel)(?:id|no|nr|name|number|key)"
)
_POSSIBLE_SERIES_NAME = re.compile(rf"{_SERIES_NAME.pattern}|.*id|sensor|meter|system|channel|panel|module|serial.*")
_WEATHER_NAME = re.compile(r"(?i)temp|humid|°[CF]|%")  # Such a column holds readings, however few values it has.

_MAX_LABELS = 10_000  # A column with more distinct values is no column of labels.
_MIN_ROWS_PER_LABEL = 3  # With fewer on average, no pattern counts as evidence.
_MAX_CYCLE_LENGTH = 8  # A longer cycle of values is more likely the hour, or a counter.
_MIN_CYCLING_SHARE = 0.8  # In a column whose values take turns, more than this share of the rows follow the cycle.
_MAX_REPEATED_SHARE = 0.05  # A change of the clock explains no more repeated stamps than this share.
_MIN_PAUSE_SHARE = 0.01  # If up to 100 series report in a burst, at least this share of the rows end one.
_MAX_SWITCHES_PER_HEADER = 3  # If time passes from table to table more often, the tables cover the same period.


def label_columns(layout: Layout, taken: set[int]) -> list[int]:
    """The columns, apart from those `taken`, that hold words, are named as labels are, or have values that cycle."""
    found = []
    for column in layout.columns_except(taken):
        has_fitting_name = _POSSIBLE_SERIES_NAME.fullmatch(fold(layout.name(column)))
        if layout.kind(column) is Kind.TEXT or has_fitting_name or _values_take_turns(layout, column):
            found.append(column)
    return found


def _values_take_turns(layout: Layout, column: int) -> bool:
    """Whether a column runs through a few values over and over, as in 1, 2, 3, 1, 2, 3."""
    name = layout.name(column)
    if TIME_WORD.search(name) or fold(name).startswith(("min", "sec")) or _WEATHER_NAME.search(name):
        return False
    cells = np.array(layout.cells(column))
    cycle_length = layout.distinct_count(column)
    if not 1 < cycle_length <= min(len(cells) / _MIN_ROWS_PER_LABEL, _MAX_CYCLE_LENGTH):
        return False
    repeating_share = np.mean(cells[cycle_length:] == cells[:-cycle_length])
    changing_share = np.mean(cells[1:] != cells[:-1])
    return bool(repeating_share > _MIN_CYCLING_SHARE and changing_share > _MIN_CYCLING_SHARE)


def is_bunched(seconds: Floats) -> bool:
    """Whether stamps repeat, or come in bursts with pauses between them, as those of several series do."""
    gaps = np.diff(np.sort(seconds))
    if not len(gaps):
        return False
    is_pause = gaps > 1.5 * np.quantile(gaps, 0.25)  # A pause is half as long again as the short gaps.
    return bool(np.mean(is_pause) > _MIN_PAUSE_SHARE) or _has_many_repeats(seconds)


def _has_many_repeats(seconds: Floats) -> bool:
    return bool(np.sum(np.diff(np.sort(seconds)) == 0) > _MAX_REPEATED_SHARE * len(seconds))


class LabelColumn:
    """Collects a column that may hold labels, block by block with `add`, and then checks it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._indices: dict[str, int] = {}  # Each distinct label gets an index.
        self._label_of_row: list[Ints] = []  # an array of those indices for each block

    @property
    def label_count(self) -> int:
        return len(self._indices)

    def add(self, cells: list[str]) -> None:
        if self.label_count > _MAX_LABELS:
            return
        index_of = {}
        for cell in dict.fromkeys(cells):  # Each distinct cell is visited once, in order.
            index_of[cell] = self._indices.setdefault(cell.strip(), self.label_count)
        self._label_of_row.append(np.array([index_of[cell] for cell in cells], dtype=np.int32))

    def check_one_series(self, seconds: Floats | None, notes: list[str]) -> None:
        """Refuse the file if the labels surely tell several series apart, and add a note if they may.

        `seconds` has each row's time, or is None if the table has no stamps.
        """
        if not 1 < self.label_count <= _MAX_LABELS:
            return
        labels = np.concatenate(self._label_of_row)
        if self.label_count == len(labels):
            return
        changes = np.diff(labels) != 0
        some_label_returns = np.sum(changes) >= self.label_count
        is_named = bool(_SERIES_NAME.fullmatch(fold(self._name)))
        explains_times = seconds is not None and _explains_times(labels, seconds, is_named)
        if (is_named and some_label_returns) or explains_times:
            raise InputError(f"the rows hold several series, told apart by {self._advice(seconds)}")
        changes_in_most_rows = np.mean(changes) > 0.5
        if is_named or (changes_in_most_rows and _has_enough_rows(labels)):
            notes.append(f"The rows may hold several series, told apart by {self._advice(seconds)}")

    def check_one_unit(self) -> None:
        """Refuse a column that gives the readings different units from row to row."""
        units = {known_unit(label) for label in self._indices if label}
        are_single_letters = all(len(label) <= 1 for label in self._indices)  # A, V and W may well be labels.
        if len(units) > 1 and None not in units and not are_single_letters:
            raise InputError(
                f"{self._name!r} gives the rows different units: {some_of(self._indices)}. Convert the readings to one "
                f"unit or, if they are different series, choose one with {option('where')}."
            )

    def _advice(self, seconds: Floats | None) -> str:
        first_series = f"{self._name}={next(iter(self._indices))}"
        all_series = f"{self._name}={ANY_VALUE}"
        advice = (
            f"{self._name!r}, which has {some_of(self._indices)}. Choose one with {option('where')}, as "
            f"{first_series!r}; {all_series!r} takes all rows, and averages rates or adds up amounts that share a time."
        )
        has_only_dates = seconds is not None and not np.any(seconds % DAY)
        if has_only_dates and self.label_count > _MAX_CYCLE_LENGTH:
            advice += f" If it is the time of day instead, join it to the date in {option('time_column')}."
        return advice


# In the functions below, `labels` has each row's label as an index from 0, and every index up to the last is in use.


def _label_count(labels: Ints) -> int:
    return int(labels.max()) + 1


def _has_enough_rows(labels: Ints) -> bool:
    return _label_count(labels) <= len(labels) / _MIN_ROWS_PER_LABEL


def _explains_times(labels: Ints, seconds: Floats, is_named: bool) -> bool:
    """Whether the labels explain an odd pattern in the stamps. A column named as labels needs less evidence."""
    restarts_with_each_label = np.array_equal(np.diff(seconds) < 0, np.diff(labels) != 0)
    if restarts_with_each_label and (is_named or np.bincount(labels).min() >= _MIN_ROWS_PER_LABEL):
        return True
    if _has_enough_rows(labels) and _is_steadier_apart(labels, seconds):
        return True
    return _explains_repeats(labels, seconds, is_named)


def _is_steadier_apart(labels: Ints, seconds: Floats) -> bool:
    """Whether each label keeps one step, while the rows together come in bursts and are not spread evenly over it."""
    by_label = np.lexsort((seconds, labels))
    own_gaps = np.diff(seconds[by_label])[np.diff(labels[by_label]) == 0]
    own_step = np.median(own_gaps)
    short_gap = np.quantile(np.diff(np.sort(seconds)), 0.25)
    if own_step == DAY and short_gap >= MINUTE:
        return False  # The labels are the time of day, from a logger that sleeps at night.
    even_gap = own_step / _label_count(labels)  # the gap between rows if the labels were spread evenly over the step
    jitter = np.median(np.abs(own_gaps - own_step))
    comes_in_bursts = short_gap < 0.75 * even_gap
    keeps_its_step = jitter < (even_gap - short_gap) / 4  # So little jitter cannot account for the short gaps.
    return bool(comes_in_bursts and keeps_its_step)


def _explains_repeats(labels: Ints, seconds: Floats, is_named: bool) -> bool:
    """Whether some rows share a stamp, and those nearly always have different labels."""
    by_time = np.lexsort((labels, seconds))
    same_time = np.diff(seconds[by_time]) == 0
    same_label = np.diff(labels[by_time]) == 0
    if not same_time.any() or np.mean(same_label[same_time]) > _MAX_REPEATED_SHARE:
        return False
    if is_named:
        return True
    _, rows_by_time = np.unique(seconds, return_counts=True)
    return _has_many_repeats(seconds) and bool(_label_count(labels) <= rows_by_time.max())


def check_joined_tables(stamps: Stamps, readings: Floats, header_lines: list[int]) -> None:
    """Refuse tables under the same header that have different readings for the same period.

    `header_lines` are those on which the header is repeated. Tables may follow on, or overlap with copies of rows.
    """
    if not header_lines or stamps.kind == "elapsed":
        return
    by_time = np.argsort(stamps.seconds, kind="stable")
    same_time = np.diff(stamps.seconds[by_time]) == 0
    readings_differ = np.abs(np.diff(readings[by_time])) > 0  # A missing reading differs from none.
    is_copy = np.r_[False, same_time & ~readings_differ]
    table_of_row = np.searchsorted(header_lines, stamps.line_numbers[by_time][~is_copy])
    switches = np.flatnonzero(np.diff(table_of_row))  # where the next row in time comes from another table
    if len(switches) > _MAX_SWITCHES_PER_HEADER * len(header_lines):
        later_table = max(table_of_row[switches[0]], table_of_row[switches[0] + 1])
        line = header_lines[later_table - 1]
        raise InputError(
            f"line {line} begins another table, which has other readings for the same period. Keep one table in the "
            f"file, or set {option('skip_rows')} to {line - 1} to read from that line on."
        )
