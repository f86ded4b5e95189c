"""Noticing a table that holds several series, told apart by a column of labels such as `station`."""

import re

import numpy as np

from ...errors import InputError
from ..common._messages import option, some_of
from ..common._types import DAY, Floats, Ints, Mask
from ..notation._cells import Kind, fold
from ..notation._units import known_unit
from ..options import ANY_VALUE
from ..tables._find_layout import TIME_WORD, Layout

_SERIES_NAME = re.compile(
    r"(?:stations?|stn|site|plant|device|node|mote|entity|inverter|logger|location|series|variable|parameter)"
    r"(?:id|no|nr|name|number|code|key)?|(?:sensor|meter|system|source|channel|panel)(?:id|no|nr|name|number|key)"
)
_MAYBE_SERIES_NAME = re.compile(rf"{_SERIES_NAME.pattern}|.*id|sensor|meter|system|channel|panel|module|serial.*")
_WEATHER_NAME = re.compile(r"(?i)temp|humid|°[CF]|%")  # Such a column is a reading, however few values it has.
_MAX_LABELS = 10_000
_REPEAT_SHARE = 0.05  # more repeated stamps than a change of the clock explains
_PAUSE_SHARE = 0.01  # of the rows end a round of up to 100 series
_CYCLE_SHARE = 0.8
_LEAST_ROUNDS = 3
_MAX_TURNS = 8  # a longer cycle is more likely the hour, or a counter


def label_columns(layout: Layout, taken: set[int]) -> list[int]:
    """The columns that hold words, that are named as labels are, or whose values take turns."""
    return [
        column
        for column in range(layout.width)
        if column not in taken
        and (
            layout.kind(column) is Kind.TEXT
            or _MAYBE_SERIES_NAME.fullmatch(fold(layout.name(column)))
            or _takes_turns(layout, column)
        )
    ]


def _takes_turns(layout: Layout, column: int) -> bool:
    cells, name = np.array(layout.cells(column)), layout.name(column)
    labels = len(set(cells))
    tells_time = TIME_WORD.search(name) or fold(name).startswith(("min", "sec"))
    if tells_time or _WEATHER_NAME.search(name) or not 1 < labels <= min(len(cells) / _LEAST_ROUNDS, _MAX_TURNS):
        return False
    return bool(min(np.mean(cells[labels:] == cells[:-labels]), np.mean(cells[1:] != cells[:-1])) > _CYCLE_SHARE)


def is_bunched(seconds: Floats) -> bool:
    """Whether stamps repeat or come in bursts, as those of several series do."""
    gaps = np.diff(np.sort(seconds))
    return len(gaps) > 0 and bool(
        np.mean(gaps > 1.5 * np.quantile(gaps, 0.25)) > _PAUSE_SHARE or _has_many_repeats(seconds)
    )


def _has_many_repeats(seconds: Floats) -> bool:
    return bool(np.sum(np.diff(np.sort(seconds)) == 0) > _REPEAT_SHARE * len(seconds))


class LabelColumn:
    """Collects a column block by block, as a number for each distinct text. Too many of those are no labels."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._labels: dict[str, int] = {}
        self._codes: list[Ints] = []

    def __len__(self) -> int:
        return len(self._labels)

    def add(self, cells: list[str]) -> None:
        if len(self) <= _MAX_LABELS:
            codes = {cell: self._labels.setdefault(cell.strip(), len(self)) for cell in dict.fromkeys(cells)}
            self._codes.append(np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)))

    def check(self, seconds: Floats | None, notes: list[str]) -> None:
        """Refuse series that run side by side, and note labels that may mean the same."""
        if not 1 < len(self) <= _MAX_LABELS:
            return
        codes = np.concatenate(self._codes)
        if len(self) == len(codes):
            return
        changes = np.diff(codes) != 0
        recurs = np.sum(changes) >= len(self)  # some label comes back after another
        named = bool(_SERIES_NAME.fullmatch(fold(self._name)))
        first = f"{self._name}={next(iter(self._labels))}"
        advice = (
            f"{self._name!r}, which has {some_of(self._labels)}. Choose one with {option('where')}, as {first!r}; "
            f"{self._name + '=' + ANY_VALUE!r} takes all rows, and averages rates or adds up amounts that share a time."
        )
        if seconds is not None and len(self) > _MAX_TURNS and not np.any(seconds % DAY):
            advice += f" If it is the time of day instead, join it to the date in {option('time_column')}."
        if (named and recurs) or (seconds is not None and self._explains_times(codes, changes, seconds, named)):
            raise InputError(f"the rows hold several series, told apart by {advice}")
        if named or (np.mean(changes) > 0.5 and len(self) <= len(codes) / _LEAST_ROUNDS):
            notes.append(f"The rows may hold several series, told apart by {advice}")

    def check_one_unit(self) -> None:
        """Refuse a column that gives the readings different units from row to row."""
        units = {known_unit(label) for label in self._labels if label}
        if len(units) > 1 and None not in units and any(len(label) > 1 for label in self._labels):
            raise InputError(
                f"{self._name!r} gives the rows different units: {some_of(self._labels)}. Convert the readings to one "
                f"unit or, if they are different series, choose one with {option('where')}."
            )

    def _is_steadier_apart(self, codes: Ints, seconds: Floats) -> bool:
        """Whether each label keeps one step, while the rows together come much closer than their share of it."""
        order = np.lexsort((seconds, codes))
        own = np.diff(seconds[order])[np.diff(codes[order]) == 0]
        step, close = np.median(own), np.quantile(np.diff(np.sort(seconds)), 0.25)
        if step == DAY and close >= 60:
            return False  # the time of day, from a logger that sleeps at night
        share = step / len(self)
        return bool(close < 0.75 * share and np.median(np.abs(own - step)) < (share - close) / 4)

    def _explains_times(self, codes: Ints, changes: Mask, seconds: Floats, named: bool) -> bool:
        """Whether time goes back just where the label changes, or stamps bunch only under different labels."""
        backward = np.diff(seconds) < 0
        if np.array_equal(backward, changes) and (named or np.bincount(codes).min() > 2):
            return True
        if len(self) <= len(codes) / _LEAST_ROUNDS and self._is_steadier_apart(codes, seconds):
            return True
        order = np.lexsort((codes, seconds))
        repeats = np.diff(seconds[order]) == 0
        if not repeats.any() or np.mean(np.diff(codes[order])[repeats] == 0) > _REPEAT_SHARE:
            return False
        return named or (_has_many_repeats(seconds) and len(self) <= np.unique(seconds, return_counts=True)[1].max())
