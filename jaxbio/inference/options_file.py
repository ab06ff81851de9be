"""The TOML file of `jaxbio fit --settings`: the options of `jaxbio.fit`, and of its checks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from jaxbio.core.names import Name
from jaxbio.tables.settings import StrictSettings, flatten, read_settings

FORMAT = 1

_PRIOR_KEYS = {"median", "log_sd", "mean", "sd"}


class CheckSettings(StrictSettings):
    restarts: int | None = None
    peels: int | None = None
    hindcasts: int | None = None
    particles: int | None = None
    short_lived: bool | list[str] | None = None


class FitSettings(StrictSettings):
    format: int = FORMAT
    free: list[str] = Field(default_factory=list)
    noise: list[str] = Field(default_factory=list)
    start: Literal["model", "unfished"] = "model"
    first_year: int | None = None
    restarts: int = 0
    likelihood: str | dict[str, str] = "lognormal"
    covariates: str | None = None
    forcing: str | None = None
    ages: dict[str, Any] | None = None
    catch_sd: float | dict[str, float] | None = None
    first_shock: Literal["stationary", "new"] = "stationary"
    integration: str = "auto"
    default_priors: bool = True
    fixed: list[str] | dict[str, Any] = Field(default_factory=list)
    tied: dict[str, Any] = Field(default_factory=dict)
    priors: dict[str, Any] = Field(default_factory=dict)
    bounds: dict[str, Any] = Field(default_factory=dict)
    drivers: dict[str, Any] = Field(default_factory=dict)
    check: CheckSettings = CheckSettings()


def read_fit_settings(path: Path | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keyword arguments of `fit`, and those of `check`. Paths start from the file's folder."""
    settings = FitSettings() if path is None else read_settings(path, FitSettings, FORMAT)
    options = settings.model_dump(exclude={"format", "check"})
    for key in ("fixed", "tied", "bounds", "drivers"):
        if isinstance(options[key], Mapping):
            options[key] = flatten(options[key])
    for key in ("covariates", "forcing"):
        if path is not None and options[key] is not None:
            options[key] = path.parent / options[key]
    for key in ("compositions", "weights"):
        if path is not None and isinstance((options["ages"] or {}).get(key), str):
            options["ages"][key] = path.parent / options["ages"][key]
    options["priors"] = _priors(options["priors"])
    return options, settings.check.model_dump(exclude_none=True)


def _priors(table: Mapping[str, Any]) -> dict[str, Any]:
    """As `flatten`, but a prior's own table stays whole."""
    priors: dict[str, Any] = {}
    for name, value in flatten(table).items():
        parameter, key = Name.parse(name)
        if key in _PRIOR_KEYS:
            priors.setdefault(parameter, {})[key] = value
        else:
            priors[name] = value
    return priors
