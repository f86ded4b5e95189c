"""The phrases that notes and errors share.

A note is a sentence that tells the user of a repair or an assumption. The stages of the reader append theirs to one
list, always called `notes`, which becomes `Trace.notes`.
"""

from collections.abc import Iterable

from ...errors import InputError

_MAX_LISTED = 6  # texts that a message lists
_MAX_QUOTED = 60  # characters that a message quotes


class Remark(str):
    """A note on something that cannot change the total. Every other note is a warning."""


def option(name: str) -> str:
    """The name of an option both as a scenario's key and as the command's flag."""
    return f"`{name}` (--{name.replace('_', '-')})"


def count(number: int, noun: str) -> str:
    """A phrase such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """Text from a file, in quotes, and short and printable enough for a message."""
    text = text.strip()
    if len(text) > _MAX_QUOTED:
        text = text[: _MAX_QUOTED - len("...")] + "..."
    return repr(text)


def some_of(texts: Iterable[str]) -> str:
    """The first few distinct texts, quoted and separated by commas."""
    distinct = list(dict.fromkeys(texts))
    listed = ", ".join(map(quote, distinct[:_MAX_LISTED]))
    return f"{listed}, ..." if len(distinct) > _MAX_LISTED else listed


def unsupported_format(name: str, loader: str) -> InputError:
    """The error for a file in a binary format. `loader` names the library that does read it."""
    return InputError(
        f"this is {name}, which is not read directly. Load it with {loader}, and pass the array to "
        "eh_gym.traces.trace_from_values(values, unit=..., step=...), or as a scenario's `values` "
        "with `unit` and `step`. Or save it as CSV."
    )
