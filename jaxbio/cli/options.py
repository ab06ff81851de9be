"""The arguments that commands share, and how their text becomes models and results folders."""

import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxbio.cli import console
from jaxbio.core.errors import InputError, located

if TYPE_CHECKING:
    from jaxbio.core.model import Model
    from jaxbio.core.rule import Rule
    from jaxbio.core.tabular import TabularModel
    from jaxbio.tables.results import Destination

TABLE_CHOICES = (
    "Any table's name may end in choices of sheet, columns and rows: "
    "FILE:sheet=Catches,year=Season,Stock==cod. JABBA's table of errors is FILE:errors=se.csv."
)

ModelName = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A bundled model (see `jaxbio models`) or a folder."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where to write.  [default: results/COMMAND]"),
]
OutIfAsked = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Also write the list and a report there."),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter or a switch."),
]
Rules = Annotated[
    list[str] | None,
    typer.Option(
        "--rule",
        metavar="RULE",
        help="none, a rule of the model's, a rule file, or a shorthand such as pollock.rate=0.15.",
    ),
]
Catch = Annotated[
    Path | None,
    typer.Option(
        "--catch", metavar="FILE", help=f"A catch history: year, species, catch. {TABLE_CHOICES}"
    ),
]
Years = Annotated[int, typer.Option("--years", metavar="N", help="How many years to run.")]
Seed = Annotated[int, typer.Option("--seed", metavar="S", help="Seeds the random draws.")]


def assignments(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """The `NAME=VALUE` pairs of a repeated flag, with each name as jaxbio spells it."""
    from jaxbio.tables.names import canonical_parameter

    pairs: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and value):
            raise InputError(f"{flag} '{text}': write it as NAME=VALUE.")
        if pairs.setdefault(canonical_parameter(name), value) != value:
            raise InputError(f"{flag} gives {name} twice: keep one.")
    return pairs


def load_model(name: str, changes: Sequence[str] | None = None) -> "TabularModel":
    """MODEL, with the changes of `--set`."""
    from jaxbio.folders.load import load

    values = assignments("--set", changes)
    model = load(name)
    with located("--set"):
        return model.set(values) if values else model


def load_rule(texts: Sequence[str] | None, model: "Model") -> tuple["Rule | None", list[str]]:
    """The rules of `--rule` acting together, and what they do in a sentence, if there are any."""
    from jaxbio.rules.files import parse_rules
    from jaxbio.rules.wrappers import describe

    if not texts:
        return None, []
    with located("--rule"):
        rule = parse_rules(texts, model).for_model(model)
    return rule, [f"The rule: {describe(rule)}"]


def by_species(flag: str, texts: Sequence[str] | None, model: "Model") -> dict[str, float]:
    """The `SPECIES=VALUE` pairs of a repeated flag. No value may be negative."""
    from jaxbio.core.columns import NON_NEGATIVE
    from jaxbio.tables.names import match_name

    values = {}
    for written, text in assignments(flag, texts).items():
        with located(flag):
            name = match_name(written, model.species)
            try:
                values[name] = float(text)
            except ValueError:
                raise InputError(f"{name}: '{text}' is not a number.") from None
            NON_NEGATIVE.check(name, values[name])
    return values


def destination(context: typer.Context, writes: Collection[str] = ()) -> "Destination":
    """The command's `--out`, checked. Arguments are recorded, and files named are protected."""
    from jaxbio.tables.results import Destination

    name = context.info_name or "results"
    inputs = {}
    words = ["jaxbio", name]
    reads = []
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        flag = parameter.opts[0]
        if flag == "--out":
            continue
        inputs[flag.lstrip("-").replace("-", "_")] = value
        for one in value if isinstance(value, list | tuple) else [value]:
            if isinstance(one, bool):
                words += [flag] if one else parameter.secondary_opts[:1]
            elif one is not None:
                words += [flag, str(one)] if flag.startswith("-") else [str(one)]
            reads += _files_in(one)
    folder = context.params.get("out") or Path("results", name)
    line = shlex.join(words)
    return Destination(folder, name, writes, inputs, reads, line, console.logged, console.readings)


def _files_in(argument: object) -> list[str]:
    from jaxbio.tables.selection import files_named

    with suppress(InputError):  # its reader will say what is wrong
        return files_named(argument)
    return []
