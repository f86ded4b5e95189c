"""The phrases that notes and errors share."""


def option(name: str) -> str:
    """Name an option both as a scenario's key and as the command's flag."""
    return f"`{name}` (--{name.replace('_', '-')})"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """Text from a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
