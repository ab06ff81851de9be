"""The schema of `fit.json`. What is not finite is stored as the text that `float` reads back."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from jaxbio.inference.findings import Finding
from jaxbio.inference.observations import Source

FORMAT = 2


class _Stored(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings")


class StoredSeries(_Stored):
    source: Source
    years: list[int]
    values: list[float]
    cv: list[float]
    timing: list[float]
    weight_years: list[int] = []
    weights: list[list[float]] = []


class StoredForcing(_Stored):
    first_year: int
    values: dict[str, list[float]]


class StoredAnchor(_Stored):
    """Where Laplace's approximation was made. All else about it is measured again."""

    z: list[float]
    effects: list[list[float]]
    bend: list[list[float]]


class StoredFit(_Stored):
    format: int = FORMAT
    species: tuple[str, ...]
    parameters: dict[str, float]
    nuisance: dict[str, float]
    unknowns: dict[str, dict[str, float]]
    years: tuple[int, int]
    series: list[StoredSeries]
    forcing: list[StoredForcing]
    covariates: dict[str, list[float]]
    noise: tuple[str, ...]
    unfished: bool
    tied: dict[str, str]
    stationary: bool = False
    catch_error: tuple[str, ...] = ()
    background: dict[str, Any] | None = None
    integration: str = "kalman"
    anchor: StoredAnchor | None = None
    optimum: list[float]
    objective: float
    hessian: list[list[float]]
    converged: bool
    doubted: tuple[str, ...]
    profiled: dict[str, tuple[float, float]] = {}
    findings: tuple[Finding, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, record: Any) -> Any:
        """Format 1 knew two kinds of series, and told them apart by a flag."""
        if record.get("format") == 1:
            for series in record["series"]:
                source = series["source"]
                source["kind"] = "index" if source.pop("index") else "absolute"
        return record
