"""Stamps in a spelling that the user describes with the codes of `strptime`. pandas parses them."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..common._messages import option
from ..common._types import Floats
from ._cells import AFTERNOON, MORNING, Kind, kind_of, plain

if TYPE_CHECKING:
    import pandas as pd

ENGLISH_WORDS = "If months, or AM and PM, are in another language, replace them with the English words."

_LEAP_YEAR = 2000  # in which every day of a format without a year is valid
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%e": "%d"}
_END_OF_DAY = re.compile(r"(?<!\d)(?<!\d:)24(?=:00)")


@dataclass(frozen=True)
class ParsedStamps:
    """The year, month and day, as far as the format has them, and the second of the day. NaN marks a misfit."""

    calendar: dict[str, Floats]
    seconds: Floats


def check_time_format(time_format: str | None) -> str | None:
    if time_format is None:
        return None
    name = option("time_format")
    if not isinstance(time_format, str) or not re.search(r"%[-#]?[a-zA-Z]", time_format) or _has(time_format, "s"):
        raise InputError(
            f"{name} must hold codes of strptime, as '%d/%m/%Y %H:%M' does, not {time_format!r}. "
            f"For a clock that counts seconds or another unit, set {option('time_unit')} instead."
        )
    time_format = re.sub(r"%[-#](?=[a-zA-Z])", "%", time_format)  # When parsing, padding does not matter.
    for shorthand, codes in _SHORTHANDS.items():
        time_format = time_format.replace(shorthand, codes)
    if _has(time_format, "I") != _has(time_format, "p"):
        raise InputError(f"{name} needs both %I and %p for a 12-hour clock, or %H alone for a 24-hour clock")
    try:
        _to_datetimes([""], time_format)
    except (ValueError, re.error) as error:
        raise InputError(f"{name} is not a valid format: {error}") from None
    return time_format


def has_offset(time_format: str) -> bool:
    return _has(time_format, "zZ")


def utc_offset(cell: str, time_format: str) -> float:
    """The seconds by which a stamp's clock is ahead of UTC, or 0 if it does not say."""
    stamps = _to_datetimes([cell], time_format, utc=False)
    offset = None if stamps.hasnans else stamps[0].utcoffset()
    return offset.total_seconds() if offset else 0.0


def parse_stamps(cells: list[str], time_format: str, offset: float = 0.0) -> ParsedStamps:
    """Parse the cells. Those that state an offset from UTC are moved to the clock that has `offset`."""
    stamps = _to_datetimes(cells, time_format).tz_localize(None) + np.timedelta64(round(offset), "s")
    fields = {}
    if _has(time_format, "YyG"):
        fields = {"year": stamps.year, "month": stamps.month, "day": stamps.day}
    elif _has(time_format, "mbB"):
        fields = {"month": stamps.month, "day": stamps.day}
    elif _has(time_format, "jd"):
        fields = {"yearday": stamps.dayofyear}
    calendar = {part: values.to_numpy(dtype=np.float64) for part, values in fields.items()}
    seconds = (stamps - stamps.normalize()) / np.timedelta64(1, "s")
    return ParsedStamps(calendar, np.asarray(seconds, dtype=np.float64))


@lru_cache(maxsize=4096)
def kind_under(cell: str, time_format: str | None) -> Kind:
    """What a cell is, where a text that fits the format counts as a stamp."""
    kind = kind_of(cell)
    if time_format and kind is Kind.TEXT and re.search(r"\d", cell) and not _to_datetimes([cell], time_format).hasnans:
        return Kind.STAMP
    return kind


def _has(time_format: str, codes: str) -> bool:
    return bool(re.search(f"%[{codes}]", time_format.replace("%%", "")))


def _to_datetimes(cells: list[str], time_format: str, utc: bool = True) -> "pd.DatetimeIndex":
    """NaT for each cell that does not fit. A final * in the format stands for any text."""
    import pandas as pd

    texts = [plain(cell) for cell in cells]
    if _has(time_format, "p"):
        texts = [AFTERNOON.sub("PM", MORNING.sub("AM", text)) for text in texts]
        texts = [re.sub(r"(?i)(?<=[\d ][ap])$", "M", text) for text in texts]  # as in 9:30p
    ends_day = np.zeros(len(texts), dtype=np.int64)
    if "%H:%M" in time_format:  # strptime has no 24:00.
        ends_day[:] = ["24:00" in text and bool(_END_OF_DAY.search(text)) for text in texts]
        texts = [_END_OF_DAY.sub("00", text) if late else text for text, late in zip(texts, ends_day, strict=True)]
    if not _has(time_format, "YyG"):
        texts = [f"{_LEAP_YEAR} {text}" for text in texts]
        time_format = f"%Y {time_format}"
    pattern = plain(time_format).removesuffix("*")
    exact = not time_format.endswith("*")
    stamps = pd.to_datetime(texts, format=pattern, exact=exact, errors="coerce", utc=utc)
    return pd.DatetimeIndex(stamps + pd.to_timedelta(ends_day, unit="D"))
