"""Noticing a table that holds several series, told apart by a column of labels such as `station`."""

import re

import numpy as np

from ..errors import InputError
from ._layout import Layout
from ._options import ANY_VALUE
from ._spellings import Kind, fold
from ._types import Floats, Ints, Mask
from ._wording import option, some_of

_SERIES_NAME = re.compile(
    r"(?:stations?|stn|site|plant|device|node|mote|entity|inverter|logger|location|series|variable|parameter)"
    r"(?:id|no|nr|name|number|code|key)?|(?:sensor|meter|system|source|channel|panel)(?:id|no|nr|name|number|key)"
)
_MAYBE_SERIES_NAME = re.compile(r".*id|sensor|meter|system|channel|panel|module|serial.*")
_MAX_LABELS = 10_000
_REPEAT_SHARE = 0.05  # more repeated stamps than a change of the clock explains


def label_columns(layout: Layout, taken: set[int]) -> list[int]:
    """The columns that hold words, or that are named as labels are."""
    named = (_SERIES_NAME.fullmatch, _MAYBE_SERIES_NAME.fullmatch)
    return [
        column
        for column in range(layout.width)
        if column not in taken
        and (layout.kind(column) is Kind.TEXT or any(matches(fold(layout.name(column))) for matches in named))
    ]


def has_many_repeats(seconds: Floats) -> bool:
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
            f"{self._name + '=' + ANY_VALUE!r} takes all rows."
        )
        if (named and recurs) or (seconds is not None and self._explains_times(codes, changes, seconds, named)):
            raise InputError(f"the rows hold several series, told apart by {advice}")
        if named or (np.mean(changes) > 0.5 and len(self) <= len(codes) / 3):
            notes.append(f"The rows may hold several series, told apart by {advice}")

    def _explains_times(self, codes: Ints, changes: Mask, seconds: Floats, named: bool) -> bool:
        """Whether time goes back just where the label changes, or stamps repeat only under different labels."""
        backward = np.diff(seconds) < 0
        if np.array_equal(backward, changes) and (named or np.bincount(codes).min() > 2):
            return True
        order = np.lexsort((codes, seconds))
        repeats = np.diff(seconds[order]) == 0
        if not repeats.any() or np.mean(np.diff(codes[order])[repeats] == 0) > _REPEAT_SHARE:
            return False
        return named or (has_many_repeats(seconds) and len(self) <= np.unique(seconds, return_counts=True)[1].max())
