"""What the text of one cell is: a number, a date, a time of day, or a name."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from enum import Enum
from functools import lru_cache

from ..common._types import HOUR

DATE_ORDERS = ("ymd", "dmy", "mdy")

_MONTHS = (
    *("jan|ene|gen|jän", "feb|f[eé]v", "mar|mär|mrz|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eé][cz]|dic"),
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d_]{{0,7}}"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?("
    r"\d{1,4}[-/.年] ?\d\d?[-/.月] ?\d{1,4}日?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/., ]*\d{{1,4}}(?![\d:])"
    rf"|{_MONTH}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/., ]+\d{{2,4}}(?![\d:]))",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:[\sT_:,@-]|at)*(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.h時-]?)(?P<minute>\d\d|(?<=:)\d)"
    r"(?:(?:(?P=mark)|分)(?P<second>(?:\d\d|(?<=:)\d)(?:[.,]\d+)?))?)?"
    r"[時分秒]?\s*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|[A-Z]{1,3}[TZ])?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?:/\d{4}-\S+)?",  # the end of an ISO 8601 period
    re.IGNORECASE,
)
_SURELY_A_TIME = re.compile(r"(?i)\d:\d|\d ?[ap]\.? ?m|^\d{3,4} ?(?:UTC|GMT|Z|[A-Z]{1,2}[SDE]T)$|^\d\d?h\d\d$")
MORNING = re.compile(r"(?i)(?<![^\W\d])(?:a\.? ?m|vorm)(?![^\W\d])\.?|午前|上午|오전")
AFTERNOON = re.compile(r"(?i)(?<![^\W\d])(?:p\.? ?m|nachm)(?![^\W\d])\.?|午後|下午|오후")

# How a number is written under each decimal mark. Thousands may be grouped by the other mark.
NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"-?\d+([.,]\d+)?([eE][-+]?\d+)?")
_DECIMAL = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?")
_NO_READING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|missing|err(?:or)?|ovf|-{2,}|/{2,}|#[a-z/0]+[!?]|#n/?[av]",
    re.IGNORECASE,
)


class Kind(Enum):
    EMPTY = 0
    TEXT = 1
    NUMBER = 2
    STAMP = 3


def plain(cell: str) -> str:
    """A cell without padding, full-width digits, no-break spaces or a typographic minus."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("\ufeff")
    return cell.strip()


def words(name: str) -> list[str]:
    """The words of a name, whatever their case, width and punctuation."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


def fold(name: str) -> str:
    """A name as it is compared: `G(h)` is `gh`."""
    return "".join(words(name))


def same_value(cell: str, wanted: str) -> bool:
    """Whether two texts are the same word in any case, or the same number, as 01 and 1.0 are."""
    cell, wanted = plain(cell), plain(wanted)
    if _DECIMAL.fullmatch(cell) and _DECIMAL.fullmatch(wanted):
        return Decimal(cell) == Decimal(wanted)
    return cell.casefold() == wanted.casefold()


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Words such as NaN count as numbers, since they stand where numbers do."""
    cell = plain(cell)
    if not cell:
        return Kind.EMPTY
    if NUMBERS["."].fullmatch(cell) or NUMBERS[","].fullmatch(cell) or _NO_READING.fullmatch(cell):
        return Kind.NUMBER
    day, time = split_stamp(cell)
    if (day or _SURELY_A_TIME.search(time)) and (not time or _TIME.fullmatch(time)):
        return Kind.STAMP
    return Kind.TEXT


def numbers_in(cells: list[str]) -> list[float]:
    """The cells that are plain numbers under either decimal mark, for judging a sample."""
    return [float(cell.replace(",", ".")) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]


def split_stamp(cell: str) -> tuple[str, str]:
    """The date and the time of day in a stamp. Either may be empty."""
    if match := _DATE.match(cell):
        return match[1], cell[match.end() :]
    if (space := cell.rfind(" ")) > 0 and (match := _DATE.fullmatch(cell, space + 1)):
        return match[1], cell[:space].rstrip(", ")
    return "", cell


def parse_time(text: str) -> tuple[float, float | None] | None:
    """The second of the day and the offset from UTC, if one is given. 24:00 is the end of the day."""
    if not text.strip():
        return 0.0, None
    match = _TIME.fullmatch(text.rstrip())
    if not match:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    if hour > 24 or minute > 59 or second > 60:
        return None
    offset = 0.0 if (match["zone"] or "").upper() in ("Z", "UTC") else None
    if match["sign"]:
        offset = int(match["sign"] + "1") * (int(match["hours"]) * HOUR + int(match["minutes"] or 0) * 60)
    return hour * HOUR + minute * 60 + second, offset


def parse_date(text: str, order: str) -> int | None:
    """Days since 1970. `order` decides only what the spelling leaves open."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1:
        numbers, order = [text[:4], text[4:6], text[6:]], "ymd"
    elif len(numbers) == 2:
        month = next(n for n, name in enumerate(_MONTHS, 1) if re.search(rf"(?i)(?<![a-z])(?:{name})", text))
        numbers, order = [numbers[0], str(month), numbers[1]], "ymd" if order == "ymd" else "dmy"
    if len(numbers[0]) > 2:
        order = "ymd"
    parts = dict(zip(order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days if year > 999 else None
    except ValueError:
        return None
