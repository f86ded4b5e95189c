"""Cutting a life into blocks of consecutive slots. Only each block's sums are kept, so a long life needs little memory.

On a trace with a clock, every calendar month begins a new block, and a slot belongs to the month in which it begins.
A trace without a date is taken to begin on 1 January, and to have years of 365 days.
"""

import calendar
import datetime
import itertools
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.simulator import Indices

_DAY = 86400  # This is in seconds.
_EVEN_BLOCKS = 200  # A life is cut into this many blocks, unless it lasts many days.
_MANY_DAYS = 30  # A life of this many days is cut at midnights,
_MOST_DAILY_BLOCKS = 800  # and a block has several days if there would be more blocks than this.
_COMMON_YEAR = 2001  # Any year without a 29 February would do.
_ROUNDING = 1e-9  # A slot that begins this share of a slot before a time is taken to begin at that time.


class Month(NamedTuple):
    name: str  # This is like "March". If that would be ambiguous, it is like "March 2023" or "March of year 2".
    first_slot: int


class Calendar(NamedTuple):
    """`edges` has the first slot of each block, and then the life's length. Without a clock there are no `months`."""

    edges: Indices
    months: tuple[Month, ...]

    @classmethod
    def of(cls, model: Model, slots: int) -> "Calendar":
        even_edges = np.arange(_EVEN_BLOCKS + 1) * slots // _EVEN_BLOCKS
        if not model.slots_per_day:
            return cls(np.unique(even_edges), ())

        months = _months(model, slots)
        days = slots / model.slots_per_day
        inner_edges = even_edges.tolist()
        if days >= _MANY_DAYS:
            days_in_a_block = math.ceil(days / _MOST_DAILY_BLOCKS)
            inner_edges = [_first_slot_of_day(model, day) for day in range(0, math.ceil(days), days_in_a_block)]
            # If the trace begins shortly before a midnight, those slots join the next day's block.
            inner_edges = [edge for edge in inner_edges if edge >= model.slots_per_day / 2]
        edges = np.array([0, *inner_edges, *(month.first_slot for month in months), slots])
        return cls(np.unique(edges.clip(0, slots)), months)

    @property
    def block_lengths(self) -> Indices:
        return np.diff(self.edges)

    @property
    def first_blocks_of_months(self) -> Indices:
        return self.edges.searchsorted([month.first_slot for month in self.months])


def _first_slot_of_day(model: Model, day: int) -> int:
    """Return the first slot that begins on or after the midnight that starts this day. The trace begins on day 0."""
    timeline = model.timeline
    assert timeline and timeline.slot_seconds
    start = next(iter(timeline.traces.values())).start
    return max(math.ceil((day * _DAY - start) / timeline.slot_seconds - _ROUNDING), 0)


def _start_date(model: Model) -> datetime.date | None:
    """Return the date on which the life begins. The seasons are those of the harvest, so its date comes first."""
    assert model.timeline
    dates = {name: trace.start_date for name, trace in model.timeline.traces.items() if trace.start_date}
    if not dates:
        return None
    leading = "harvest" if "harvest" in dates else next(iter(dates))
    if len(set(dates.values())) > 1:
        starts = ", ".join(f"{name} on {date}" for name, date in dates.items())
        warnings.warn(
            f"The traces begin on different dates: {starts}. They are played side by side from their first slots, and "
            f"the months are those of {leading}. If that is meant, give them the same start_date.",
            stacklevel=1,
        )
    return datetime.date.fromisoformat(dates[leading])


def _months(model: Model, slots: int) -> tuple[Month, ...]:
    """Return the months of a life. A piece of less than a day at either end counts with the month beside it."""
    assert model.slots_per_day
    start_date = _start_date(model)

    by_first_slot: dict[int, tuple[int, int]] = {}
    for first_day, year, month in _month_starts(start_date):
        first_slot = _first_slot_of_day(model, first_day)
        if by_first_slot and first_slot > slots - min(model.slots_per_day, slots):
            break
        if first_slot < model.slots_per_day:
            first_slot = 0
        by_first_slot[first_slot] = (year, month)

    names_repeat = len({month for _, month in by_first_slot.values()}) < len(by_first_slot)
    months = []
    for first_slot, (year, month) in by_first_slot.items():
        name = calendar.month_name[month]
        if names_repeat:
            name += f" {year}" if start_date else f" of year {year}"
        months.append(Month(name, first_slot))
    return tuple(months)


def _month_starts(start_date: datetime.date | None) -> Iterator[tuple[int, int, int]]:
    """Yield each month's first day, counted from the trace's first day, with its year and its number. It never ends."""
    first = start_date or datetime.date(1, 1, 1)
    day = 1 - first.day
    for months_since_january in itertools.count(first.month - 1):
        year = first.year + months_since_january // 12
        month = months_since_january % 12 + 1
        yield day, year, month
        _, length = calendar.monthrange(year if start_date else _COMMON_YEAR, month)
        day += length
