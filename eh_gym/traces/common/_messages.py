"""The phrases that notes and errors share."""

from collections.abc import Iterable

from ...errors import InputError

_EXAMPLES = 6


class Remark(str):
    """A note on something that cannot change the total. Every other note is a warning."""


def option(name: str) -> str:
    """Name an option both as a scenario's key and as the command's flag."""
    return f"`{name}` (--{name.replace('_', '-')})"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """Text from a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some_of(texts: Iterable[str]) -> str:
    """The first few distinct texts."""
    distinct = list(dict.fromkeys(texts))
    return ", ".join(map(quote, distinct[:_EXAMPLES])) + (", ..." if len(distinct) > _EXAMPLES else "")


def unread_format(name: str, loader: str) -> InputError:
    """The error for a file in a binary format, with the library that does read it."""
    return InputError(
        f"this is {name}, which is not read directly. Load it with {loader}, and pass the array to "
        "eh_gym.traces.trace_from_values(values, unit=..., step=...), or as a scenario's `values` "
        "with `unit` and `step`. Or save it as CSV."
    )
