"""How the command meets a terminal: any code page, warnings as lines, and flags given twice."""

import codecs
import io
import sys
import unicodedata
import warnings
from collections import Counter
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

_IN_ASCII = {"×": "x", "±": "+/-", "−": "-", "–": "-", "∞": "inf", "µ": "u", "ε": "epsilon", "⁻": "^-"}
_SIZES = ("replications", "slots", "warmup")  # a script's own may be overridden, and every table states them


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = ""
    for character in error.object[error.start : error.end]:
        plain = _IN_ASCII.get(character) or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        text += plain or character.encode("ascii", "backslashreplace").decode()
    return text, error.end


def print_on_any_code_page() -> None:
    codecs.register_error("eh_gym_ascii", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eh_gym_ascii")


def print_warnings_once() -> None:
    said: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show


class Command(TyperCommand):
    """Refuses a flag that takes one value and is given several, of which the last would win in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for option, count in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                if option.name not in _SIZES:
                    raise BadParameter(f"takes one value, but is given {count} times", ctx, param_hint=option.opts[0])
                warnings.warn(f"{option.opts[0]} is given {count} times; the last counts", stacklevel=1)
        return super().parse_args(ctx, args)
