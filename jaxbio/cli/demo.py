"""`jaxbio demo`."""

import logging
from functools import partial
from typing import TYPE_CHECKING, Any

import typer

from jaxbio.cli import console, options, studies

if TYPE_CHECKING:
    from jaxbio.demo.story import Story
    from jaxbio.policy.evaluation.result import Evaluation

_FIT_FILES = ("estimates.csv", "fitted.csv", "states.csv", "history.csv", "draws.csv", "fit.json")
_SCORES = ("scores.csv", "scores_as_fitted.csv", "scores_elastic.csv")
_OTHERS = ("model", "elastic", "rule.toml", "start.toml", "tier3.toml", "demo.png")


def command(context: typer.Context, seed: options.Seed = 0, out: options.Out = None) -> None:
    """The whole job: fit a food web to pollock surveys and ages, then test and tune rules."""
    from jaxbio.core.limits import MAX_SEED, check_count
    from jaxbio.demo import pollock
    from jaxbio.demo.report import demo_report, score_summary, status
    from jaxbio.demo.story import run

    check_count("--seed", seed, MAX_SEED, least=0)
    destination = options.destination(context, [*_FIT_FILES, *_SCORES, *_OTHERS, *pollock.INPUTS])
    console.complain("This takes a minute or two the first time, most of it compiling.")
    logging.getLogger("jaxbio").setLevel(logging.WARNING)  # how our own tables are read is no news
    with console.progress() as progress:
        story = run(seed, progress)
        scores = story.best.scores
        report = demo_report(story, _commands(seed))
        results = {
            "nll": story.fit.nll,
            "trawl_forecasts": story.skill["bottom_trawl"],
            "status": status(story.fit),
        }
        destination.write(report, _files(story, seed), results | studies.headline_scores(scores))
    console.show(score_summary(scores))
    console.announce(report, destination)


def _files(story: "Story", seed: int) -> dict[str, Any]:
    """The results, and copies of the inputs."""
    from jaxbio.demo import pollock
    from jaxbio.demo.plots import overview
    from jaxbio.demo.story import TIER_3, first_guess
    from jaxbio.folders.models import write_model
    from jaxbio.rules.files import rule_text

    scores = story.best.scores
    return {
        **story.fit.files(seed),
        **{name: (pollock.DATA / name).read_text(encoding="utf-8") for name in pollock.INPUTS},
        **dict(zip(_SCORES, _by_model(scores), strict=True)),
        "elastic": partial(write_model, pollock.with_elastic_supply(story.fit.model)),
        "rule.toml": rule_text(story.best.rule),
        "start.toml": rule_text(first_guess(story.fit.model)),
        "tier3.toml": rule_text(scores.rules[TIER_3]),
        "demo.png": partial(overview(story).savefig, dpi=150),
    }


def _by_model(scores: "Evaluation") -> list[Any]:
    """The scores on average over the models, and then in each."""
    tables = scores.to_frame().groupby("model", sort=False)
    return [table.drop(columns="model") for _, table in tables]


def _commands(seed: int) -> list[str]:
    """The demo's steps, to be typed in its results folder."""
    from jaxbio.demo.pollock import CATCH, SETTINGS, SURVEYS
    from jaxbio.demo.story import KEEP, MAX_CHANGE, REPLICATES, YEARS

    keep = " ".join(f"--keep '{name}>{share}'" for name, share in KEEP.items())
    study = f". --also elastic {keep} --years {YEARS} --seed {seed}"
    return [
        f"jaxbio fit alaska:ages {SURVEYS} --catch {CATCH} --settings {SETTINGS}",
        f"jaxbio optimize {study} --rule start.toml --max-change {MAX_CHANGE} "
        f"--replicates {REPLICATES} --no-margins",
        f"jaxbio evaluate {study} --rule tier3.toml --rule published --rule rule.toml",
    ]
