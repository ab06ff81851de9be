"""The options that say what a fit is. `jaxbio.fit` documents them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxbio.core.errors import InputError

Names = str | Sequence[str]


@dataclass
class FitOptions:
    """Once made, lists of names are tuples, and `fixed` and the other tables are mappings."""

    catch: Any = None
    free: Any = ()
    noise: Any = ()
    fixed: Any = ()
    tied: Any = None
    priors: Any = None
    bounds: Any = None
    likelihood: str | Mapping[str, str] = "lognormal"
    start: str = "model"
    first_year: int | None = None
    covariates: Any = None
    drivers: Any = None
    forcing: Any = None
    ages: Any = None
    catch_sd: float | Mapping[str, float] | None = None
    first_shock: str = "stationary"
    integration: str = "auto"
    default_priors: bool = True

    def __post_init__(self) -> None:
        for name in ("tied", "priors", "bounds", "drivers"):
            value = getattr(self, name)
            if not isinstance(value, Mapping | None):
                raise InputError(f"{name} must be a mapping from parameters' names, not {value!r}.")
            setattr(self, name, value or {})
        self.free = listed_names("free", self.free)
        self.noise = listed_names("noise", self.noise)
        self.drivers = {
            name: listed_names("drivers", names) for name, names in self.drivers.items()
        }
        if not isinstance(self.fixed, Mapping):
            self.fixed = dict.fromkeys(listed_names("fixed", self.fixed))
        if self.start not in ("model", "unfished"):
            raise InputError(
                f"start must be 'model' or 'unfished', not {self.start!r}. "
                "To change or estimate a starting stock, fix or free `<species>.start`."
            )
        if self.first_shock not in ("stationary", "new"):
            raise InputError(
                f"first_shock must be 'stationary' or 'new', not {self.first_shock!r}."
            )


def listed_names(where: str, names: Any) -> tuple[str, ...]:
    many = isinstance(names, Iterable) and not isinstance(names, str)
    listed: tuple[Any, ...] = tuple(names) if many else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{where}: give a name or a list of names, not {names!r}.")
    return listed
