"""Signs that a column tells the time but was not understood. The messages name the options that would describe it.

Throughout, `taken` holds the columns that already have a role, such as the readings.
"""

import re

import numpy as np

from ...errors import InputError
from ..common import DAY, option, quote
from ..notation import TIME_WORD, Kind, numbers_in, split_quantity
from ..options import Options
from ..tables import Layout
from ._clock import Clock
from ._stamps import Stamps

_MIN_TIMES_OF_DAY = 4  # A column with fewer distinct values is not suspected of being the time of day.
_PERIODS_IN_A_DAY = (24, 25, 48, 96)  # hours, hours when the clocks go back, half hours and quarter hours
_PERIOD_NAME = re.compile(r"(?i)period|interval|^he$")  # HE is "hour ending".
_LIKE_A_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")


def check_table_without_stamps(layout: Layout, taken: set[int], options: Options, notes: list[str]) -> None:
    """Refuse a table in which no clock was found, unless the user gave its step.

    If a column of text that is not `taken` seems to hold stamps, the error asks for their format. If the user gave the
    step, there is no error, and a note asks instead.
    """
    suspects = [column for column in _suspected_time_columns(layout, taken) if layout.kind(column) is Kind.TEXT]
    if suspects and not options.ignores_stamps:
        cell = layout.cells(suspects[0])[0]
        message = (
            f"{layout.name(suspects[0])!r} seems to hold time stamps, but {quote(cell)} is not a known spelling. "
            f"Describe it in {option('time_format')}, with codes such as '%d/%m/%Y %I:%M %p'."
        )
        _, unit = split_quantity(cell)
        if unit.isalpha():
            message += " If it is a count with its unit, move the unit from the cells to the header."
        if options.step is None:
            raise InputError(message)
        notes.append(message)
    if options.step is None:
        raise InputError(
            f"found no time stamps in the rows from line {layout.first_line}. If it has none, set {option('step')} "
            f"to the seconds between rows. Otherwise set {option('time_column')} to the column that holds them, "
            f"with {option('time_unit')} for a count or {option('time_format')} for a rare spelling."
        )


def check_missed_time_of_day(layout: Layout, clock: Clock, stamps: Stamps, taken: set[int]) -> None:
    """Refuse bare dates that repeat beside a column that is not `taken` and seems to be their time of day."""
    if np.any(stamps.seconds % DAY):
        return
    _, rows_by_day = np.unique(stamps.seconds, return_counts=True)
    suspects = _suspected_time_columns(layout, taken)
    suspects += [column for column in layout.columns_except(taken) if _numbers_the_periods(layout.cells(column))]
    cycling = [column for column in suspects if _MIN_TIMES_OF_DAY <= layout.distinct_count(column) <= rows_by_day.max()]
    if not cycling:
        return
    suspect = cycling[0]
    joined = "+".join(str(column + 1) for column in [*sorted(clock.columns), suspect])
    if layout.kind(suspect) is Kind.NUMBER:
        spelling = f"{option('time_unit')} to the time that one count stands for, such as 'h' or '30 min'"
    else:
        spelling = f"{option('time_format')} to the spelling of both, such as '%Y-%m-%d %Hh'"
    raise InputError(
        f"the dates repeat, and {layout.name(suspect)!r} seems to hold the time of day, as "
        f"{quote(layout.cells(suspect)[0])}. Set {option('time_column')} to {joined!r}, and {spelling}. "
        f"If it tells several series apart instead, choose one with {option('where')}."
    )


def _suspected_time_columns(layout: Layout, taken: set[int]) -> list[int]:
    """The columns, apart from those `taken`, that vary, have digits, and are named or spelled like times."""
    found = []
    for column in layout.columns_except(taken):
        cells = layout.cells(column)
        if len(set(cells)) < 2 or not re.search(r"\d", cells[0]):
            continue
        name = layout.name(column)
        is_spelled_like_a_time = layout.kind(column) is Kind.TEXT and _LIKE_A_STAMP.search(cells[0])
        if is_spelled_like_a_time or TIME_WORD.search(name) or _PERIOD_NAME.search(name):
            found.append(column)
    return found


def _numbers_the_periods(cells: list[str]) -> bool:
    """Whether the cells number the periods of a day, from 0 or from 1."""
    numbers = sorted(set(numbers_in(cells)))
    if len(numbers) not in _PERIODS_IN_A_DAY:
        return False
    has_no_holes = numbers[-1] - numbers[0] == len(numbers) - 1
    return numbers[0] in (0, 1) and has_no_holes
