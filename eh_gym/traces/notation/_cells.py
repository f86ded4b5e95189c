"""Telling whether one cell of a table holds a number, a time stamp or other text, from its spelling alone."""

import re
import unicodedata
from decimal import Decimal
from enum import Enum
from functools import lru_cache

from ._dates import looks_like_stamp


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """The pattern of a number. A space or an apostrophe may group its thousands too."""
    whole_part = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands_mark} '’]\d{{3}})+)"
    exponent = r"(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{whole_part}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+){exponent}")


# How a number is written under each decimal mark.
NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_UNGROUPED_NUMBER = re.compile(r"-?\d+([.,]\d+)?([eE][-+]?\d+)?")  # with either decimal mark
_SIMPLE_DECIMAL = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?")  # such as 01 or 1.0
# What loggers and spreadsheets write in place of a number, such as NaN, --- or #DIV/0!.
_NO_READING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|missing|err(?:or)?|ovf|-{2,}|/{2,}|#[a-z/0]+[!?]|#n/?[av]",
    re.IGNORECASE,
)


class Kind(Enum):
    """What a cell holds. A stamp is a date, a time of day, or both."""

    EMPTY = 0
    TEXT = 1
    NUMBER = 2
    STAMP = 3


def plain(cell: str) -> str:
    """A cell without padding, full-width digits, no-break spaces or a typographic minus."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("\ufeff")
    return cell.strip()


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """What a cell holds. Words such as NaN count as numbers, since they stand where numbers do."""
    cell = plain(cell)
    if not cell:
        return Kind.EMPTY
    if NUMBER_PATTERNS["."].fullmatch(cell) or NUMBER_PATTERNS[","].fullmatch(cell) or _NO_READING.fullmatch(cell):
        return Kind.NUMBER
    if looks_like_stamp(cell):
        return Kind.STAMP
    return Kind.TEXT


def numbers_in(cells: list[str]) -> list[float]:
    """The values of those cells that are numbers, taking both a point and a comma for a decimal mark.

    This is exact enough to judge a sample of a column. The readings themselves are parsed by `NumberColumn`.
    """
    return [float(cell.replace(",", ".")) for cell in cells if _UNGROUPED_NUMBER.fullmatch(cell)]


def same_value(cell: str, wanted: str) -> bool:
    """Whether two texts are the same word in any case, or the same number, as 01 and 1.0 are."""
    cell = plain(cell)
    wanted = plain(wanted)
    if _SIMPLE_DECIMAL.fullmatch(cell) and _SIMPLE_DECIMAL.fullmatch(wanted):
        return Decimal(cell) == Decimal(wanted)
    return cell.casefold() == wanted.casefold()
