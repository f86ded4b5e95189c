"""Time stamps in a spelling that the user describes in `time_format`, with the codes of `strptime`.

pandas does the parsing. This module adds what `strptime` lacks: shorthands such as %F, the time 24:00, AM and PM in
other languages, 29 February in a format without a year, and a final * that stands for any text.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..common import Floats, option
from ._cells import Kind, kind_of, plain
from ._dates import AFTERNOON, MORNING

if TYPE_CHECKING:
    import pandas as pd

# The last sentence of an error about stamps that do not fit their format.
TRANSLATION_ADVICE = "If months, or AM and PM, are in another language, replace them with the English words."

_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%e": "%d"}
_YEAR_CODES = "YyG"
_MONTH_CODES = "mbB"
_DAY_CODES = "jd"
_LEAP_YEAR = 2000  # Stamps without a year are parsed as of this one, in which every day is valid.
_HOUR_24 = re.compile(r"(?<!\d)(?<!\d:)24(?=:00)")  # the hour of 24:00, but not the minute of 10:24:00


@dataclass(frozen=True)
class ParsedStamps:
    """Stamps as arrays with an entry for each cell. A cell that does not fit the format gives NaN.

    Attributes:
        date_parts: those of "year", "month", "day" and "yearday" that the format supplies.
        seconds: the second of the day.
    """

    date_parts: dict[str, Floats]
    seconds: Floats


def check_time_format(time_format: str | None) -> str | None:
    """The user's format with its shorthands written out. Refuses one that cannot be used."""
    if time_format is None:
        return None
    name = option("time_format")
    has_codes = isinstance(time_format, str) and re.search(r"%[-#]?[a-zA-Z]", time_format)
    if not has_codes or _has_any_code(time_format, "s"):
        raise InputError(
            f"{name} must hold codes of strptime, as '%d/%m/%Y %H:%M' does, not {time_format!r}. "
            f"For a clock that counts seconds or another unit, set {option('time_unit')} instead."
        )
    time_format = re.sub(r"%[-#](?=[a-zA-Z])", "%", time_format)  # The - of %-d sets padding, which parsing ignores.
    for shorthand, codes in _SHORTHANDS.items():
        time_format = time_format.replace(shorthand, codes)
    if _has_any_code(time_format, "I") != _has_any_code(time_format, "p"):
        raise InputError(f"{name} needs both %I and %p for a 12-hour clock, or %H alone for a 24-hour clock")
    try:
        _to_datetimes([""], time_format)
    except (ValueError, re.error) as error:
        raise InputError(f"{name} is not a valid format: {error}") from None
    return time_format


def has_offset(time_format: str) -> bool:
    """Whether stamps in this format state a time zone or an offset from UTC."""
    return _has_any_code(time_format, "zZ")


def utc_offset(cell: str, time_format: str) -> float:
    """The seconds by which a stamp's clock is ahead of UTC, or 0 if it does not say."""
    stamps = _to_datetimes([cell], time_format, utc=False)
    offset = None if stamps.hasnans else stamps[0].utcoffset()
    return offset.total_seconds() if offset else 0.0


def parse_stamps(cells: list[str], time_format: str, offset: float = 0.0) -> ParsedStamps:
    """Parse the cells. Those that state an offset from UTC are moved to the clock that is `offset` seconds ahead."""
    stamps = _to_datetimes(cells, time_format).tz_localize(None) + np.timedelta64(round(offset), "s")
    fields = {}
    if _has_any_code(time_format, _YEAR_CODES):
        fields = {"year": stamps.year, "month": stamps.month, "day": stamps.day}
    elif _has_any_code(time_format, _MONTH_CODES):
        fields = {"month": stamps.month, "day": stamps.day}
    elif _has_any_code(time_format, _DAY_CODES):
        fields = {"yearday": stamps.dayofyear}
    date_parts = {part: values.to_numpy(dtype=np.float64) for part, values in fields.items()}
    seconds = (stamps - stamps.normalize()) / np.timedelta64(1, "s")
    return ParsedStamps(date_parts, np.asarray(seconds, dtype=np.float64))


@lru_cache(maxsize=4096)
def kind_given_format(cell: str, time_format: str | None) -> Kind:
    """What a cell holds, as in `kind_of`, except that a text that fits the format counts as a stamp."""
    kind = kind_of(cell)
    may_fit = kind is Kind.TEXT and re.search(r"\d", cell)
    if time_format and may_fit and not _to_datetimes([cell], time_format).hasnans:
        return Kind.STAMP
    return kind


def _has_any_code(time_format: str, letters: str) -> bool:
    return bool(re.search(f"%[{letters}]", time_format.replace("%%", "")))


def _to_datetimes(cells: list[str], time_format: str, utc: bool = True) -> "pd.DatetimeIndex":
    """The time in each cell, or NaT where a cell does not fit."""
    import pandas as pd

    texts = [plain(cell) for cell in cells]
    if _has_any_code(time_format, "p"):
        texts = [_with_english_am_pm(text) for text in texts]
    extra_days = np.zeros(len(texts), dtype=np.int64)
    if "%H:%M" in time_format:
        for index, text in enumerate(texts):
            if "24:00" in text and _HOUR_24.search(text):  # This is 00:00 of the next day.
                texts[index] = _HOUR_24.sub("00", text)
                extra_days[index] = 1
    if not _has_any_code(time_format, _YEAR_CODES):
        texts = [f"{_LEAP_YEAR} {text}" for text in texts]
        time_format = f"%Y {time_format}"
    pattern = plain(time_format).removesuffix("*")
    exact = not time_format.endswith("*")
    stamps = pd.to_datetime(texts, format=pattern, exact=exact, errors="coerce", utc=utc)
    return pd.DatetimeIndex(stamps + pd.to_timedelta(extra_days, unit="D"))


def _with_english_am_pm(text: str) -> str:
    text = AFTERNOON.sub("PM", MORNING.sub("AM", text))
    return re.sub(r"(?i)(?<=[\d ][ap])$", "M", text)  # This completes a time such as 9:30p.
