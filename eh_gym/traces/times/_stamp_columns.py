"""Turning the cells of a clock that has dates or times of day into seconds.

The date and the time of day may each come from text or from columns of numbers. Times of day are parsed as the blocks
arrive. Dates in text wait until the end, since the order of day and month must fit all of them. Where stamps state
their offset from UTC, all are moved to the offset of the earliest row.
"""

from typing import cast

import numpy as np

from ...errors import InputError
from ..common import DAY, HOUR, Floats, Ints, Mask, Remark, option, quote
from ..notation import (
    AFTERNOON,
    MORNING,
    TRANSLATION_ADVICE,
    has_offset,
    parse_stamps,
    parse_time,
    plain,
    split_stamp,
    utc_offset,
)
from ..options import Options
from ..tables import Block, Layout, NumberColumn
from ._clock import Clock, Part
from ._date_order import days_from_texts
from ._numeric_parts import days_from_parts, packed_time_digits, renumber_25_hour_days, seconds_from_parts
from ._stamps import Stamps, dated_stamps, require_valid_rows, runs_backwards

_MAX_OFFSETS = 3  # A file may have this many different offsets from UTC.
_NO_PREFIX = "\n"  # No cell begins with this.


class StampColumns:
    """Collects a clock's columns block by block with `add`, and returns the stamps from `finish`."""

    def __init__(self, layout: Layout, clock: Clock, options: Options) -> None:
        self._clock = clock
        self._options = options
        self._packed_digits = packed_time_digits(layout, clock)
        self._parts = {part: NumberColumn(layout, column, options.decimal) for part, column in clock.parts.items()}
        self._date_indices: dict[str, int] = {}  # Each distinct text of a date gets an index.

        # Each of these lists stays empty, or gains an entry for each block.
        self._date_of_row: list[Ints] = []  # indices from `_date_indices`
        self._formatted_dates: list[dict[str, Floats]] = []  # the parts of the date that `time_format` gave
        self._spelled_seconds: list[Floats] = []  # the time of day in the columns of text
        self._is_afternoon: list[Mask] = []

        # A shift is the seconds that move a stamp from its own offset from UTC to the first row's.
        self._first_offset: float | None = None
        self._shifts: set[float] = set()
        self._last_row_shift = 0.0

    def add(self, block: Block) -> None:
        clock = self._clock
        for part, column in clock.parts.items():
            self._parts[part].add(block.cells[column], block.line_numbers)
        if clock.text_columns:
            cells = block.cells[clock.text_columns[0]]
            for column in clock.text_columns[1:]:
                cells = [f"{left} {right}" for left, right in zip(cells, block.cells[column], strict=True)]
            if self._options.time_format:
                self._add_in_given_format(cells, block.line_numbers, self._options.time_format)
            else:
                self._add_in_known_spelling(cells, block.line_numbers)
        if clock.am_pm_column is not None:
            self._add_am_pm(block.cells[clock.am_pm_column], block.line_numbers)

    def finish(self, line_numbers: Ints, notes: list[str]) -> Stamps:
        parts = self._all_parts(line_numbers)
        seconds = self._seconds_of_day(parts, line_numbers)
        if "day" in parts or "yearday" in parts:
            days = days_from_parts(parts, line_numbers)
        elif any(self._date_indices):  # A stamp without a date has the empty text for one.
            days = days_from_texts(
                texts=list(self._date_indices),
                text_of_row=np.concatenate(self._date_of_row),
                line_numbers=line_numbers,
                given_order=self._options.date_order,
                has_times=bool(np.ptp(seconds)),
                notes=notes,
            )
        else:
            return _stamps_without_dates(seconds, line_numbers, notes)

        _check_24_hour_clock(days, seconds, line_numbers)
        if "hour" in parts or "time" in parts:
            seconds = renumber_25_hour_days(days, seconds)
        if self._last_row_shift and runs_backwards(days * DAY + seconds):
            seconds -= self._last_row_shift  # The last row is the earliest, so its offset sets the clock.
        if len(self._shifts) > 1:
            notes.append(Remark("The offset from UTC changes; times of day follow the earliest row's."))
        return dated_stamps(days, seconds, line_numbers, "wall" if self._first_offset is None else "fixed")

    def _add_in_given_format(self, cells: list[str], line_numbers: Ints, time_format: str) -> None:
        is_first_block = not self._spelled_seconds
        if is_first_block and has_offset(time_format):
            self._first_offset = utc_offset(cells[0], time_format)
        parsed = parse_stamps(cells, time_format, self._first_offset or 0.0)
        misfits = np.flatnonzero(np.isnan(parsed.seconds))
        if len(misfits):
            raise InputError(
                f"on line {line_numbers[misfits[0]]}, {quote(cells[misfits[0]])} does not fit {time_format!r}. "
                f"Fix it, or check {option('time_format')} and {option('time_column')}. {TRANSLATION_ADVICE}"
            )
        if self._first_offset is not None:
            self._last_row_shift = self._first_offset - utc_offset(cells[-1], time_format)
        self._formatted_dates.append(parsed.date_parts)
        self._spelled_seconds.append(parsed.seconds)

    def _add_in_known_spelling(self, cells: list[str], line_numbers: Ints) -> None:
        """Record each cell's date, and parse each distinct time of day once."""
        date_of_row, times, time_of_row = self._split_stamps(cells)
        is_first_block = not self._spelled_seconds
        seconds = []
        for index, time in enumerate(times):
            try:
                second, shift = self._parse_time(time, is_first_row=is_first_block and index == 0)
            except InputError as fault:
                row = time_of_row.index(index)
                raise InputError(f"on line {line_numbers[row]}, {quote(cells[row])} {fault}") from None
            seconds.append(second + shift)
            if index == time_of_row[-1]:
                self._last_row_shift = shift
        self._date_of_row.append(np.array(date_of_row))
        self._spelled_seconds.append(np.array(seconds)[time_of_row])

    def _split_stamps(self, cells: list[str]) -> tuple[list[int], list[str], list[int]]:
        """The index of each row's date, the distinct times of day, and the index of each row's time among those."""
        time_indices: dict[str, int] = {}
        date_of_row = []
        time_of_row = []
        # Most cells have the date of the one before, and splitting is slow. `prefix` is that date and one character.
        prefix = _NO_PREFIX
        date_length = 0
        date_index = 0
        for cell in cells:
            if cell.startswith(prefix):
                time = cell[date_length:]
            else:
                date, time = split_stamp(plain(cell))
                date_index = self._date_indices.setdefault(date, len(self._date_indices))
                date_length = len(date)
                prefix = cell[: date_length + 1] if date and time and cell.startswith(date) else _NO_PREFIX
            date_of_row.append(date_index)
            time_of_row.append(time_indices.setdefault(time, len(time_indices)))
        return date_of_row, list(time_indices), time_of_row

    def _parse_time(self, text: str, is_first_row: bool) -> tuple[float, float]:
        """The second of the day, and its shift. An error lacks its subject, which the caller supplies."""
        parsed = parse_time(plain(text))
        if parsed is None:
            raise _misspelled("is no time stamp")
        second, offset = parsed
        if is_first_row:
            self._first_offset = offset
        if (offset is None) != (self._first_offset is None):
            raise _misspelled("has an offset from UTC where others have none, or the reverse")
        shift = (self._first_offset or 0.0) - (offset or 0.0)
        self._shifts.add(shift)
        if len(self._shifts) > _MAX_OFFSETS:
            raise InputError(
                "seems to end in yet another offset from UTC. If it is a range of times, describe its start in "
                f"{option('time_format')} and end that with *, as in '%Y-%m-%d %H:%M*'."
            )
        return second, shift

    def _add_am_pm(self, cells: list[str], line_numbers: Ints) -> None:
        mornings = {cell for cell in set(cells) if MORNING.fullmatch(plain(cell))}
        afternoons = {cell for cell in set(cells) if AFTERNOON.fullmatch(plain(cell))}
        require_valid_rows(np.isin(cells, [*mornings, *afternoons]), line_numbers, "neither AM nor PM")
        self._is_afternoon.append(np.array([cell in afternoons for cell in cells]))

    def _all_parts(self, line_numbers: Ints) -> dict[Part, Floats]:
        """Every row's value of each part, whether it came from a column of numbers or from `time_format`."""
        parts = {part: column.finish(notes=[]) for part, column in self._parts.items()}
        for part, values in parts.items():
            require_valid_rows(np.isfinite(values) & (values >= 0), line_numbers, f"no valid {part}")
        if self._formatted_dates:
            for name in self._formatted_dates[0]:
                parts[cast(Part, name)] = np.concatenate([block[name] for block in self._formatted_dates])
        return parts

    def _seconds_of_day(self, parts: dict[Part, Floats], line_numbers: Ints) -> Floats:
        if self._options.time_unit:
            seconds = parts["time"] * self._options.time_unit
        else:
            seconds = seconds_from_parts(parts, self._packed_digits, line_numbers)
        if self._spelled_seconds:
            seconds += np.concatenate(self._spelled_seconds)
        if self._is_afternoon:
            seconds = _apply_am_pm(seconds, np.concatenate(self._is_afternoon))
        return seconds


def _misspelled(fault: str) -> InputError:
    return InputError(
        f"{fault}. Fix it, or check {option('time_column')}. If all the stamps are spelled in a rare way, "
        f"describe it in {option('time_format')}."
    )


def _apply_am_pm(seconds: Floats, is_afternoon: Mask) -> Floats:
    """The seconds of the day on a 24-hour clock. They stay as they are if their hours show that they are on one."""
    has_one_label = is_afternoon.all() or not is_afternoon.any()
    if seconds.max() >= 13 * HOUR or (has_one_label and seconds.min() < HOUR):
        return seconds
    since_twelve = seconds % (12 * HOUR)
    return np.where(is_afternoon, since_twelve + 12 * HOUR, since_twelve)


def _stamps_without_dates(seconds: Floats, line_numbers: Ints, notes: list[str]) -> Stamps:
    """Stamps from times of day alone. A day passes wherever they wrap around, even if the newest row comes first."""
    gaps = np.diff(seconds, prepend=seconds[0])
    if runs_backwards(seconds):
        days = -np.cumsum(gaps > DAY / 2, dtype=np.float64)
    else:
        days = np.cumsum(gaps < -DAY / 2, dtype=np.float64)
    note = "The stamps have no date, so a day passes whenever the time falls by over 12 hours."
    notes.append(note if days.any() else Remark(note))
    return Stamps((days - days.min()) * DAY + seconds, line_numbers, "elapsed")


def _check_24_hour_clock(days: Floats, seconds: Floats, line_numbers: Ints) -> None:
    """Refuse a 12-hour clock whose AM and PM were not found, since sorting would put its afternoons at night."""
    hours = seconds // HOUR
    if hours.min() < 1 or hours.max() != 12:
        return
    # With up to 3 hours between rows, the hour changes by 9 or more where it wraps around within a day.
    changes = np.abs(np.diff(hours))
    wraps = (changes >= 9) & (np.diff(days) == 0)
    is_in_order = np.mean(changes <= 3) > 0.75  # Shuffled rows of a morning would seem to wrap too.
    if wraps.any() and is_in_order:
        line = line_numbers[np.argmax(wraps) + 1]
        raise InputError(
            f"the hours run from 1 to 12 and begin again on line {line}, as on a 12-hour clock, "
            "but no AM or PM was found. Write the hours from 0 to 23 or, if a column marks the half of the day, "
            f"include it in {option('time_column')} and {option('time_format')}, as in '%m/%d/%Y %I:%M %p'."
        )
