"""The `eh-gym` command. Each command imports what it needs when it runs, so that `--help` answers at once.

_scoring, _learning, _experiments, _trace    the commands
_options, _output, _scores                   the options that they share, and what they print
_console                                     code pages, warnings, and flags given twice
"""

import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated

import typer

from ._console import Command, print_on_any_code_page, print_warnings_once
from ._evaluate_command import evaluate, list_names, simulate, solve
from ._experiment_commands import benchmark, figures, report, sweep
from ._trace_command import trace
from ._train_command import export, train

__all__ = ["main"]

_app = typer.Typer(
    help="Train, score and solve energy-harvesting sensor nodes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_app.command("list", cls=Command)(list_names)
for _command in (train, evaluate, solve, simulate, benchmark, sweep, figures, report, trace, export):
    _app.command(cls=Command)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"eh-gym {metadata.version('eh-gym')}")
        raise typer.Exit


@_app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    print_on_any_code_page()
    with warnings.catch_warnings():
        print_warnings_once()
        try:
            _app(arguments, prog_name="eh-gym")
        except (ValueError, ImportError, OSError, MemoryError) as error:
            from eh_gym.errors import InputError, MissingExtraError

            if not isinstance(error, InputError | MissingExtraError | OSError | MemoryError):
                raise
            print(
                f"error: {str(error) or 'out of memory'}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr
            )
            raise SystemExit(2) from None
