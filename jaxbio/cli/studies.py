"""The options that `evaluate` and `optimize` share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxbio.cli import console, options, origins
from jaxbio.cli.scenarios import load_scenario
from jaxbio.core.errors import InputError, located

if TYPE_CHECKING:
    from jaxbio.core.model import Model
    from jaxbio.core.origin import Origin
    from jaxbio.core.rule import Rule
    from jaxbio.policy.evaluation.result import Evaluation


def repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Keep = Annotated[
    list[str] | None,
    repeated("--keep", "LIMIT", "A share of the unfished level to stay above: 'sea_lion>0.8'."),
]
Years = Annotated[
    int | None, typer.Option("--years", metavar="N", help="Years in a replicate.  [default: 50]")
]
Replicates = Annotated[int, typer.Option(metavar="N", help="How many random replicates.")]
Also = Annotated[
    list[str] | None, repeated("--also", "MODEL", "Another operating model, on the same shocks.")
]
Start = Annotated[list[str] | None, repeated("--start", "SPECIES=VALUE", "A starting population.")]
Forcing = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Yearly values of populations, pools or parameters."),
]
Draws = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Parameter draws, such as a fit's draws.csv.")
]
Margins = Annotated[bool, typer.Option(help="Find how far each rule stands from collapse.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Keep finished work there, and resume from it."),
]


@dataclass(frozen=True)
class Setting:
    """The operating models, the arguments that go with them, and both in words."""

    models: dict[str, "Model | Origin"]
    arguments: dict[str, Any]
    sentences: list[str]

    @property
    def model(self) -> "Model":
        return origins.model_of(next(iter(self.models.values())))

    def rules(self, flag: str, texts: Sequence[str] | None) -> dict[str, "Rule"]:
        """Each RULE of a repeated flag, under the text that gave it, or under `LABEL: RULE`."""
        from jaxbio.rules.files import parse_rule

        rules = {}
        with located(flag):
            for text in texts or ():
                label, _, rest = text.partition(": ")
                if not rest or os.path.isfile(text):  # noqa: PTH113 (never raises)
                    label = rest = text
                if label in rules:
                    raise InputError(f"'{label}' is given twice: keep one.")
                rules[label] = parse_rule(rest, self.model)
        return rules


def read_setting(given: dict[str, Any]) -> Setting:
    """From the parameters of a command's context."""
    names = dict.fromkeys([given["model"], *(given["also"] or ())])
    cases = {name: load_scenario(name, given["changes"], given["scenario"]) for name in names}
    first = cases[given["model"]]
    forcing = given["forcing"]
    draws = given["draws"]
    if forcing and first.forcing:
        raise InputError("--forcing: the scenario has forcing of its own; put it all in one place.")
    arguments = {
        "years": first.years or 50 if given["years"] is None else given["years"],
        "keep": limits(given["keep"], first.model),
        "start": {
            **(first.start or {}),
            **options.by_species("--start", given["start"], first.model),
        },
        "forcing": forcing or first.forcing,
    } | {name: given[name] for name in ("replicates", "seed", "draws", "checkpoint")}
    facts = {
        f"The yearly values in {forcing} are imposed.": forcing,
        f"Parameters are drawn from {draws}.": draws,
        f"Each replicate starts from {', '.join(given['start'] or ())}.": given["start"],
        f"The model was changed: {', '.join(given['changes'] or ())}.": given["changes"],
    }
    sentences = [*first.describe(), *(sentence for sentence, holds in facts.items() if holds)]
    models = origins.going_on({name: case.model for name, case in cases.items()})
    return Setting(models, arguments, [" ".join([*origins.own_starts(models), *sentences])])


def limits(texts: Sequence[str] | None, model: "Model") -> dict[str, float]:
    """The shares of `--keep`, by species or by pattern."""
    from jaxbio.core.columns import POSITIVE
    from jaxbio.policy.evaluation.replicate import measure_names
    from jaxbio.tables.names import match_name

    shares: dict[str, float] = {}
    for text in texts or ():
        with located(f"--keep '{text}'"):
            name, sign, value = (part.strip() for part in text.replace(">=", ">").partition(">"))
            if not (name and sign and value):
                raise InputError(
                    f"write it as '{model.species[-1]}>0.8', in quotes, so that the shell does not "
                    "take > for a redirection."
                )
            try:
                share = float(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
            except ValueError:
                raise InputError(f"'{value}' is not a number.") from None
            POSITIVE.check("the share", share)
            name = name if "*" in name else match_name(name, model.species + measure_names(model))
            shares[name] = max(share, shares.get(name, 0.0))
    return shares


def show_scores(evaluation: "Evaluation") -> None:
    """Print the rules' scores, any named fleets' landings, and what they rest on."""
    from jaxbio.policy.evaluation import score_tables

    console.show(score_tables.side_by_side(score_tables.score_table(evaluation)))
    for table in score_tables.fleet_tables(evaluation)[:1]:
        console.say(table.caption)
        console.show(table.columns)
    console.say(score_tables.basis(evaluation))


def headline_scores(evaluation: "Evaluation") -> dict[str, Any]:
    """For `summary.json`: the scores that are not by species."""
    from jaxbio.policy.evaluation.result import overall

    scores = {
        rule: {name: score.value for name, score in overall(evaluation[rule]).items()}
        for rule in evaluation.rules
    }
    return {"replicates": evaluation.replicates, "years": evaluation.years, "scores": scores}
