"""The page of every command and flag, from the command line's own help."""

from typing import Any

import typer.main

from jaxbio.cli.app import app

_INTRODUCTION = """\
# Commands and flags

`jaxbio COMMAND --help` says the same. Repeat a flag that is marked `...` to give several values.
See also [what the commands share](commands.md).
"""


def page() -> str:
    group: Any = typer.main.get_command(app)
    sections = [_section(name, command) for name, command in group.commands.items()]
    return "\n".join([_INTRODUCTION, *sections])


def _section(name: str, command: Any) -> str:
    rows = [f"| `{_usage(one)}` | {_meaning(one)} |" for one in command.params]
    lines = [f"## {name}", "", command.help.strip(), "", "| Argument | Meaning |", "|---|---|"]
    return "\n".join([*lines, *rows, ""])


def _usage(parameter: Any) -> str:
    flags = [one for one in parameter.opts + parameter.secondary_opts if one.startswith("--")]
    words = [", ".join(flags), parameter.metavar, "..." if parameter.multiple else ""]
    return " ".join(filter(None, words)).replace("|", r"\|")


def _meaning(parameter: Any) -> str:
    text = " ".join((parameter.help or "").split()).replace("|", r"\|").replace("*", r"\*")
    if parameter.default is None or isinstance(parameter.default, bool):
        return text
    return f"{text} [default: {parameter.default}]"
