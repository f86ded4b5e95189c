"""Comparing the names of columns, and recognising the names of those that hold no readings."""

import re
import unicodedata

# A word, in any of several languages, that suggests that a column tells the time.
TIME_WORD = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|fecha|hora|heure|utc|measured.on|created.at|year|hour|[年日]時|時刻|日付|^年"
    r"|^(?:t|ts|millis)(?![a-z\d])",
    re.IGNORECASE,
)

_BOOKKEEPING_NAME = re.compile(
    r"(?:date)?time|date|timestamp.*|unnamed\d*|index|record|row|id|no|nr|n|sample|entryid|stations?id"
)


def words(name: str) -> list[str]:
    """The words of a name in lower case, without punctuation or full-width characters."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


def fold(name: str) -> str:
    """A name in the form in which names are compared: `G(h)` becomes `gh`."""
    return "".join(words(name))


def is_bookkeeping_name(name: str) -> bool:
    """Whether a name is that of a time, a row number or an identifier, and so not that of readings."""
    return bool(_BOOKKEEPING_NAME.fullmatch(fold(name)))
