"""The list of commands, and what becomes of their errors.

Each command is a module with a function called `command`. A module imports what is heavy inside
that function, so that `jaxbio --help` stays quick.
"""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from jaxbio._version import __version__
from jaxbio.cli.console import complain, keeping_notes
from jaxbio.cli.runtime import prepare
from jaxbio.core.errors import InputError, NumericalError

COMMANDS = [
    "demo",
    "models",
    "init",
    "check",
    "simulate",
    "steady",
    "fit",
    "advise",
    "evaluate",
    "optimize",
    "reproduce",
    "import-ecopath",
]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fit food-web and fishery models, give catch advice, and test and tune harvest control rules.

    New here? Run `jaxbio demo`.
    """
    if version:
        typer.echo(f"jaxbio {__version__}")
        raise typer.Exit


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            with keeping_notes():
                command(*args, **kwargs)
        except (InputError, NumericalError) as error:
            complain(f"Error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            complain("Interrupted.")
            raise typer.Exit(130) from None

    return run


for _name in COMMANDS:
    _module = importlib.import_module(f"jaxbio.cli.{_name.replace('-', '_')}")
    app.command(_name)(_with_exit_codes(_module.command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit: with 2 for bad input, and 1 for a numerical failure."""
    prepare()
    app(arguments, prog_name="jaxbio")
