"""`jaxbio demo`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from jaxbio.cli import console, options, studies

if TYPE_CHECKING:
    from jaxbio.core.progress import Progress
    from jaxbio.demo.report import Story
    from jaxbio.inference.result import Fit

_DATA = Path(__file__).parents[1] / "data"
_CATCH = "pollock_catch.csv"
_SURVEYS = "pollock_surveys.csv"
_PRIORS = {"pollock.respiration": 0.2, "sea_lion:pollock.predation": 0.2}
_FREE = [*_PRIORS, "bottom_trawl.extra_sd"]
_RULE = "pollock.blended-hockey-stick"
_KEEP = {"sea_lion": 0.8}
_MAX_CHANGE = 0.3
_HINDCASTS = 20
_REPLICATES = 500
_FIT_FILES = ("estimates.csv", "fitted.csv", "states.csv", "draws.csv", "fit.json", "model")
_RULE_FILES = ("scores.csv", "scores_as_fitted.csv", "rule.toml", "demo.png")


def command(context: typer.Context, seed: options.Seed = 0, out: options.Out = None) -> None:
    """The whole job: fit a food web to pollock surveys, test a harvest rule, find a better one."""
    from jaxbio.core.limits import MAX_SEED, check_count
    from jaxbio.demo.plots import overview
    from jaxbio.demo.report import demo_report, plain_scores
    from jaxbio.rules.files import rule_text

    check_count("--seed", seed, MAX_SEED, least=0)
    destination = options.destination(context, [*_FIT_FILES, *_RULE_FILES, _CATCH, _SURVEYS])
    console.complain("This takes a few minutes the first time, most of them compiling.")
    with console.progress() as progress:
        fit, story = _run(seed, progress)
        progress("Writing the report")
        scores = story.best.scores
        report = demo_report(story, _commands(seed))
        files = {
            **fit.files(seed),
            **{name: (_DATA / name).read_text(encoding="utf-8") for name in (_CATCH, _SURVEYS)},
            "scores.csv": scores.columns(),
            "scores_as_fitted.csv": story.as_fitted.columns(),
            "rule.toml": rule_text(story.best.rule),
            "demo.png": partial(overview(fit, story.states, scores).savefig, dpi=150),
        }
        results = {"nll": fit.nll, "trawl_forecasts": story.trawl}
        destination.write(report, files, results | studies.headline_scores(scores))
    console.show(plain_scores(scores))
    console.announce(report, destination)


def _run(seed: int, progress: "Progress") -> tuple["Fit", "Story"]:
    """Fit, then tune a rule, then test it again on the fit.

    The rule is tuned on `alaska` as it comes, which holds this fit's shocks, rounded. The fit moves
    nothing else by more than a fraction of its error.
    """
    import jaxbio as jb
    from jaxbio.demo.report import PUBLISHED, UNFISHED, Story

    progress("Calibrating the food web")
    alaska = jb.load("alaska")
    fit = jb.fit(
        alaska,
        _DATA / _SURVEYS,
        catch=_DATA / _CATCH,
        free=_FREE,
        noise="pollock",
        priors=_PRIORS,
        progress=progress,
    )
    forecasts = fit.hindcast(_HINDCASTS, refit=False, progress=progress)
    best = jb.optimize(
        alaska,
        _RULE,
        keep=_KEEP,
        max_change=_MAX_CHANGE,
        compare={PUBLISHED: "published", UNFISHED: "none"},
        replicates=_REPLICATES,
        seed=seed,
        progress=progress,
    )
    rules = best.scores.rules
    count = best.scores.replicates
    again = jb.evaluate(
        fit.model, rules, keep=_KEEP, replicates=count, seed=seed, progress=progress
    )
    return fit, Story(fit, fit.bands, forecasts.loc["bottom_trawl"].to_dict(), best, again)


def _commands(seed: int) -> list[str]:
    """The demo's steps, to be typed in its results folder."""
    free = " ".join(f"--free {name}" for name in _FREE)
    priors = " ".join(f"--prior {name}={sd}" for name, sd in _PRIORS.items())
    keep = " ".join(f"--keep '{name}>{share}'" for name, share in _KEEP.items())
    return [
        f"jaxbio fit alaska {_SURVEYS} --catch {_CATCH} --noise pollock {free} {priors}",
        f"jaxbio optimize alaska --rule {_RULE} {keep} --max-change {_MAX_CHANGE} "
        f"--compare published --replicates {_REPLICATES} --seed {seed}",
        f"jaxbio evaluate ./model --rule published --rule rule.toml {keep}",
    ]
