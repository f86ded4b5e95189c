"""Making the command behave well in a terminal: it prints in any encoding, warns briefly, and checks repeated flags."""

import codecs
import io
import sys
import unicodedata
import warnings
from collections import Counter
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

# These stand in for characters that the terminal's encoding lacks.
_IN_ASCII = {"×": "x", "±": "+/-", "−": "-", "–": "-", "∞": "inf", "µ": "u", "ε": "epsilon", "⁻": "^-"}

# These flags may be repeated, so that a user can add one to a shell script's command that already has it. That cannot
# mislead, because every table of scores says which sizes were used.
_MAY_BE_OVERRIDDEN = ("replications", "slots", "warmup")


def print_on_any_code_page() -> None:
    """Make the standard streams write ASCII in place of each character that their encoding lacks, and not fail."""
    codecs.register_error("eh_gym_ascii", _replace_with_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eh_gym_ascii")


def _replace_with_ascii(error: UnicodeError) -> tuple[str, int]:
    """Return the replacement of the characters that failed, and the position from which the codec should go on."""
    assert isinstance(error, UnicodeEncodeError)
    failed = error.object[error.start : error.end]
    return "".join(_in_ascii(character) for character in failed), error.end


def _in_ascii(character: str) -> str:
    if character in _IN_ASCII:
        return _IN_ASCII[character]
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")  # This turns é into e, and ² into 2.
    if plain:
        return plain.decode()
    return character.encode("ascii", "backslashreplace").decode()


def print_warnings_once() -> None:
    """Print each different warning once, as one line without its source file."""
    printed: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in printed:
            printed.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show


class Command(TyperCommand):
    """A command that refuses a repeated flag if that takes one value. Typer would silently keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given_options = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given_options).items():
            if count == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            flag = option.opts[0]
            if option.name not in _MAY_BE_OVERRIDDEN:
                raise BadParameter(f"takes one value, but is given {count} times", ctx, param_hint=flag)
            warnings.warn(f"{flag} is given {count} times, so only its last value is used", stacklevel=1)
        return super().parse_args(ctx, args)
