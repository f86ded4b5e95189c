"""Dates and times of day, in the spellings that are recognised without help from the user.

`split_stamp` cuts a time stamp into its date and its time of day, and `parse_date` and `parse_time` turn those into
numbers. They are apart because one cell cannot settle whether 01/02/2024 is in January; the whole column must.
"""

import re
from datetime import date

from ..common import HOUR, MINUTE

DATE_ORDERS = ("ymd", "dmy", "mdy")  # the orders in which year, month and day may be written

# AM and PM in English, German, Japanese, Chinese and Korean. No other letter may touch the Latin ones.
MORNING = re.compile(r"(?i)(?<![^\W\d])(?:a\.? ?m|vorm)(?![^\W\d])\.?|午前|上午|오전")
AFTERNOON = re.compile(r"(?i)(?<![^\W\d])(?:p\.? ?m|nachm)(?![^\W\d])\.?|午後|下午|오후")

# How the name of each month begins in the languages of western Europe.
_MONTH_BEGINNINGS = (
    "jan|ene|gen|jän", "feb|f[eé]v", "mar|mär|mrz|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_MONTH_NAME = rf"(?:{'|'.join(_MONTH_BEGINNINGS)})[^\W\d_]{{0,7}}"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"  # a weekday, which is ignored
    r"(?P<date>\d{1,4}[-/.年] ?\d\d?[-/.月] ?\d{1,4}日?"  # 2024-05-01 or 1/5/24
    r"|(?:19|20)\d\d[01]\d[0-3]\d"  # 20240501
    rf"|\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH_NAME}[-/., ]*\d{{1,4}}(?![\d:])"  # 1st May 2024
    rf"|{_MONTH_NAME}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/., ]+\d{{2,4}}(?![\d:]))",  # May 1, 2024
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:[\sT_:,@-]|at)*"  # what joins the time to a date
    r"(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.h時-]?)(?P<minute>\d\d|(?<=:)\d)"
    r"(?:(?:(?P=mark)|分)(?P<second>(?:\d\d|(?<=:)\d)(?:[.,]\d+)?))?)?"
    r"[時分秒]?\s*(?:(?P<am_pm>[ap])\.? ?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|[A-Z]{1,3}[TZ])?"
    r"\s*(?:(?P<offset_sign>[+-])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?"
    r"(?:/\d{4}-\S+)?",  # the end of an ISO 8601 period, which is ignored
    re.IGNORECASE,
)
# What shows that a text without a date is a time of day, as in 9:30, 9 pm, 0930 UTC and 9h30.
_SURELY_A_TIME = re.compile(r"(?i)\d:\d|\d ?[ap]\.? ?m|^\d{3,4} ?(?:UTC|GMT|Z|[A-Z]{1,2}[SDE]T)$|^\d\d?h\d\d$")
_FIRST_YEAR_OF_1900S = 69  # As in strptime, the two-digit year 69 is 1969, and 68 is 2068.


def split_stamp(cell: str) -> tuple[str, str]:
    """The text of the date and that of the time of day, whichever comes first. Either may be empty."""
    if match := _DATE.match(cell):
        return match["date"], cell[match.end() :]
    last_space = cell.rfind(" ")
    if last_space > 0:
        match = _DATE.fullmatch(cell, last_space + 1)
        if match:
            return match["date"], cell[:last_space].rstrip(", ")
    return "", cell


def looks_like_stamp(cell: str) -> bool:
    """Whether a cell is spelled as a date, a time of day or both. Its numbers need not be valid."""
    date_text, time_text = split_stamp(cell)
    if date_text:
        return not time_text or bool(_TIME.fullmatch(time_text))
    return bool(_SURELY_A_TIME.search(time_text) and _TIME.fullmatch(time_text))


def parse_time(text: str) -> tuple[float, float | None] | None:
    """The second of the day and the offset from UTC in seconds, or None if the text is no valid time.

    The offset is None unless the text states one. An empty text is the start of the day, and 24:00 is its end.
    """
    if not text.strip():
        return 0.0, None
    match = _TIME.fullmatch(text.rstrip())
    if not match:
        return None
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["am_pm"] and hour <= 12:
        hour %= 12
        if match["am_pm"] in "pP":
            hour += 12
    if hour > 24 or minute > 59 or second > 60:
        return None
    return hour * HOUR + minute * MINUTE + second, _stated_offset(match)


def _stated_offset(time: re.Match[str]) -> float | None:
    """The seconds by which a time is ahead of UTC. Of the names of zones, only Z and UTC count as stating that."""
    if time["offset_sign"]:
        offset = int(time["offset_hours"]) * HOUR + int(time["offset_minutes"] or 0) * MINUTE
        return -offset if time["offset_sign"] == "-" else offset
    if (time["zone"] or "").upper() in ("Z", "UTC"):
        return 0.0
    return None


def parse_date(text: str, order: str) -> int | None:
    """The days from 1 January 1970 to a date that `split_stamp` found, or None if there is no such date.

    `order` is one of `DATE_ORDERS`. It decides only what the spelling leaves open.
    """
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1:  # The digits run together, as in 20240501.
        numbers = [text[:4], text[4:6], text[6:]]
    elif len(numbers) == 2:  # The month is a word, so only the order of day and year is open.
        numbers.insert(1, str(_named_month(text)))
        if order == "mdy":
            order = "dmy"
    if len(numbers[0]) > 2:
        order = "ymd"

    parts = dict(zip(order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < _FIRST_YEAR_OF_1900S else 1900
    if year < 1000:
        return None
    try:
        return (date(year, int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _named_month(text: str) -> int:
    """The number, from 1, of the month that a date names."""
    months = enumerate(_MONTH_BEGINNINGS, 1)
    return next(number for number, beginning in months if re.search(rf"(?i)(?<![a-z])(?:{beginning})", text))
