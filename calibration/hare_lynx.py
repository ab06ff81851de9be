"""The Lotka-Volterra equations on the Hudson's Bay Company's hare and lynx pelts, 1900-1920."""

from pathlib import Path

import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run

PUBLISHED = pd.DataFrame(
    {"Howard": [0.55, 0.028, -0.84, 0.026], "Carpenter": [0.55, 0.028, -0.80, 0.024]},
    pd.Index(
        ["hare.growth_rate", "lynx:hare.predation", "lynx.growth_rate", "lynx:hare.gain"],
        name="parameter",
    ),
)
START = (0.7, 0.035, -0.7, 0.02)
"""Equal rates that give a cycle of nine years about the series' means, 35 hares and 20 lynx."""


def fit_pelts(data: Path) -> jb.Fit:
    """The four rates, both starting numbers, and a lognormal error for each species."""
    pelts = read(data, "hudson_bay_hare_lynx.csv")
    pelts = pelts.rename(columns=lambda name: name.removesuffix("_thousands"))
    first = {f"{name}.start": pelts[name][0] for name in ("hare", "lynx")}
    model = jb.Biomass.create(dict(zip(PUBLISHED.index, START, strict=True)) | first)
    return jb.fit(model, pelts, free=[*PUBLISHED.index, *first])


def study(data: Path) -> Tables:
    fit = fit_pelts(data)
    table = fit.estimates.drop(columns="status").rename_axis("parameter").join(PUBLISHED)
    for source in PUBLISHED:
        gap = table.estimate / table[source] - 1
        table[f"against {source}"] = gap.map("{:+.1%}".format, na_action="ignore")
    yield "Estimates", table
    yield "The check", fit.check().to_frame()


if __name__ == "__main__":
    run(study)
