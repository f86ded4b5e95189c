"""The `eh-gym` command. Each subcommand imports what it needs when it runs, so that `--help` answers at once.

Each subcommand is a function. Typer makes its flags from the parameters, and its help from the docstring.
    _list_command          `list`
    _train_command         `train`
    _evaluate_command      `evaluate`
    _solve_command         `solve`
    _simulate_command      `simulate`
    _life_commands         `life` and `size`
    _experiment_commands   `benchmark`, `sweep`, `figures` and `report`
    _trace_command         `trace`
    _export_command        `export`

What they share:
    _options               the declarations of common options
    _examples              the examples in each command's help
    _option_values         reading `KEY=VALUE`, and applying it to a scenario
    _output                the `--json` mode, and plain tables
    _ranking               the short table that `evaluate` and `train` print
    _score_tables          the full tables that they print with `--details`
    _console               the terminal's encoding, warnings, and flags that are given twice
"""

import inspect
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Annotated

import typer

from ._console import Command, print_on_any_code_page, print_warnings_once
from ._evaluate_command import evaluate
from ._examples import examples_text
from ._experiment_commands import benchmark, figures, report, sweep
from ._export_command import export
from ._life_commands import life, size
from ._list_command import list_names
from ._simulate_command import simulate
from ._solve_command import solve
from ._trace_command import trace
from ._train_command import train

__all__ = ["main"]

_BAD_INPUT = 2  # This is the exit status after an error that the user can put right. Typer uses it for bad flags too.

_app = typer.Typer(
    help="Train, score and solve energy-harvesting sensor nodes.",
    epilog="Run `eh-gym COMMAND --help` for a command's options and an example.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add_command(name: str, function: Callable[..., None]) -> None:
    """Add a subcommand. Its summary is the docstring's first paragraph, which Typer would otherwise cut short."""
    summary, _, _ = (inspect.getdoc(function) or "").partition("\n\n")
    _app.command(name, cls=Command, short_help=summary, epilog=examples_text(name))(function)


_add_command("list", list_names)
for _command in (train, evaluate, solve, simulate, life, size, benchmark, sweep, figures, report, trace, export):
    _add_command(_command.__name__, _command)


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
    pass  # Typer reads the options that come before a subcommand from this signature.


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit.

    Bad input, a missing extra, and a lack of files or memory end with a short message. Any other error is a fault in
    our code, so it keeps its traceback.
    """
    print_on_any_code_page()
    with warnings.catch_warnings():
        print_warnings_once()
        try:
            _app(arguments, prog_name="eh-gym")
        except (ValueError, ImportError, OSError, MemoryError) as error:
            # Importing eh_gym is slow, so its errors are caught by their base classes and only then picked out.
            from eh_gym.errors import InputError, MissingExtraError

            if not isinstance(error, InputError | MissingExtraError | OSError | MemoryError):
                raise
            message = str(error) if str(error) else "out of memory"  # A MemoryError often has no text.
            print(f"error: {message}", file=sys.stderr)
            for note in getattr(error, "__notes__", ()):
                print(note, file=sys.stderr)
            raise SystemExit(_BAD_INPUT) from None
