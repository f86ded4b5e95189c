"""The `eh-gym` command. Each command imports what it needs when it runs, so that `--help` answers at once.

_scoring, _learning, _experiments, _trace    the commands
_options, _output, _scores                   the options that they share, and what they print
"""

import sys
import warnings
from collections.abc import Sequence

import typer

from ._experiments import benchmark, figures
from ._learning import export, train
from ._scoring import evaluate, list_names, solve
from ._trace import trace

__all__ = ["main"]

_app = typer.Typer(
    help="Train, score and solve energy-harvesting sensor nodes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_app.command("list")(list_names)
for _command in (train, evaluate, solve, benchmark, figures, trace, export):
    _app.command()(_command)


def main(arguments: Sequence[str] | None = None) -> None:
    said: set[str] = set()

    def warn(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = warn
        try:
            _app(arguments, prog_name="eh-gym")
        except (ValueError, ImportError, OSError, MemoryError) as error:
            from eh_gym.errors import InputError, MissingExtraError

            if not isinstance(error, InputError | MissingExtraError | OSError | MemoryError):
                raise
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
