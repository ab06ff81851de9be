"""What the columns of yearly tables are called: by jaxbio, JABBA, SPiCT, CMSY, ICES, NOAA and FAO.

Every name here is canonical, and without its unit.
"""

import re
from dataclasses import dataclass

from jaxbio.core.names import canonical
from jaxbio.tables.notation import is_unit, split_unit


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


YEARS = (
    ("year",),
    ("years", "yr"),
    _names("fishing_year catch_year survey_year år ár aar année annee año ano anno jahr jaar"),
    _names("time date period"),
)
"""In ranks: a column of an earlier rank wins, and two of one rank are a doubt."""

STOCK_CODES = _names("stock fishstock stockkeylabel stock_code stockid")
OWNERS = (
    *_names("species name stock group taxon parameter"),
    *_names("species_name common_name nmfs_name asfis_species_name"),
    *STOCK_CODES,
)
SERIES = _names("series survey")
SERIES_IF_SEVERAL = _names("index fleet gear type vessel variable")
UNITS = _names("unit units unit_of_measure unit_name uom measure")
CATCH_UNITS = _names("catcheslandingsunits catchesladingsunits")

KINDS = {
    **dict.fromkeys(_names("absolute abs"), "absolute"),
    **dict.fromkeys(_names("index relative cpue"), "index"),
}
INDEX_WORDS = _names("cpue lpue index relative")
INDICES = (*INDEX_WORDS, *_names("indices idx bt"))
SPAWNERS = _names("ssb stocksize stock_size totspbio")
COUNTS = _names("population count abundance")

ERRORS = {
    "log_sd": _names("log_sd log_se sd_log se_log logsd logse sdlog selog"),
    "cv": _names("cv c_v rse coefficient_of_variation"),
    "sd": _names("sd stdev stddev std_dev standard_deviation"),
    "se": _names("se s_e stderr std_err std_error standard_error"),
    "variance": _names("variance var"),
}

TOTAL = "total"
TOTALS = _names(
    "total totals all sum overall combined all_gears all_fleets all_areas grand_total catch "
    "catches total_catch"
)
"""What a row is called that stands for all of a catch's gears, areas or categories."""

LANDINGS = _names("landings landing landed total_landings")
DISCARDS = _names("discards discard discarded total_discards")
BESIDE_LANDINGS = (*DISCARDS, *_names("bycatch ibc bms unallocated unreported"))
"""Removals that the landings do not include."""

GEARS = _names(
    "trawl trawls trawlers line lines longline handline hook trap traps pot pots seine seines "
    "gillnet gillnets net nets dredge commercial recreational artisanal industrial subsistence"
)
SECTORS = _names(
    "gear fleet sector metier fishery category type collection country state region area "
    "division subdivision port quarter season month reporting_status"
)
"""Columns by which a catch is split into rows that add up."""

CATCH_WORDS = (*_names("catch catches ct removals yield harvest"), *LANDINGS, *DISCARDS)
_SURVEYS_ONLY = (*_names("biomass survey tbiomass totalbio tsb tb"), *INDICES, *SPAWNERS, *COUNTS)
SURVEY_WORDS = ("value", *_SURVEYS_ONLY)
OTHER_WORDS = _names(
    "effort hooks days hours trips hauls tows vessels boats price dollars usd eur revenue tac "
    "quota abc fbar fishingpressure recruitment recruits temperature sst depth pct percent "
    "sets stations samples licences licenses cumulative mortality fmsy"
)
"""What is neither a catch nor a survey, so is never taken for a gear or an index."""

NOT_WEIGHTS = _names("value number numbers mean average")
"""What is not added to a weight of catch."""

MODELLED = _names("predicted fitted expected forecast")
VERSIONS = (*MODELLED, *_names("nominal estimated revised corrected adjusted reconstructed"))
"""What marks a column as another version of its neighbour, and not as another gear or index."""

ASIDES = _names(
    "id row note notes comment comments source unit units flag inferred cv sd se total sum "
    "subtotal lower upper low high lwr upr lcl ucl lci uci ci min max"
)
_NOT_VALUES = r"n|f|f_?(age|\d).*|month|quarter|season|fleet|area"
SCALES = _names("thousand thousands million millions ton tons 000 1000 numbers hl")
"""Units that are not understood, and must not be passed over."""


@dataclass(frozen=True)
class Purpose:
    """What a yearly table is read as."""

    title: str
    values: tuple[tuple[str, ...], ...] = (("value",),)
    """What its column of values may be called, in ranks."""
    qualifiers: tuple[str, ...] = ("value",)
    """The words that may stand beside a species in a header, as in `cod_catch`."""
    topics: tuple[str, ...] = ()
    """What the name of its sheet may contain."""


CATCH = Purpose(
    "the catch",
    values=(
        _names("catch catches"),
        _names("total_catch catch_total ct tc removals yield harvest"),
        LANDINGS,
        ("tonnes",),
        ("mass",),
        _names("quantity weight live_weight amount"),
        ("value",),
        ("total",),
    ),
    qualifiers=("value", "total", *CATCH_WORDS, *BESIDE_LANDINGS, *GEARS),
    topics=_names("catch landing removal"),
)
SURVEYS = Purpose(
    "observations",
    values=(
        _names("value population biomass abundance index cpue"),
        (*_names("lpue bt obs observed estimate tbiomass totalbio tsb total_biomass"), *SPAWNERS),
        ("count",),
    ),
    qualifiers=("total", *SURVEY_WORDS),
    topics=_names("survey cpue index indices biomass abundance observ"),
)
FORCING = Purpose("forcing", topics=_names("forc driver environment"))
COVARIATES = Purpose("covariates", topics=_names("covar driver environment"))


def unit_of(header: str) -> str:
    """The unit of mass in `Catch (kt)` or `Metric Tons`, if there is one."""
    return header if is_unit(header) else split_unit(header)[1]


def stem(header: str) -> str:
    """A header without its unit. One that is only a unit is `tonnes`, or else `mass`."""
    if is_unit(header):
        return "tonnes" if re.match(r"t|metric", canonical(header)) else "mass"
    return canonical(split_unit(header)[0].replace("%", " pct"))


def words(header: str) -> list[str]:
    """`CPUE1 (kg)` is `cpue` and `1`."""
    return re.findall(r"[^\W\d_]+|\d+", stem(header))


def mentions(header: str, names: tuple[str, ...]) -> bool:
    return stem(header) in names or any(word in names for word in words(header))


def is_rate(header: str) -> bool:
    """Whether it is a catch for a unit of effort, such as `Catch rate` or `kg/hour`."""
    return mentions(header, ("rate", "per")) or bool(re.search(r"\(.*/.*\)", header))


def is_aside(header: str) -> bool:
    """Whether it qualifies another column, as `cod_lower`, `High_SSB` and `log_cpue` do."""
    parts = words(header)
    return not parts or parts[0] in ("unnamed", "low", "high", "log", "ln") or parts[-1] in ASIDES


def error_in(header: str) -> tuple[str, str] | None:
    """The measure of error that a header such as `cod_cv (%)` gives, and what it is of."""
    name = re.sub(r"_(pct|percent)$", "", stem(header))
    for measure, spellings in ERRORS.items():
        either = "|".join(spellings)
        found = re.fullmatch(rf"(?:(.+)_)?(?:{either})|(?:{either})(?:_(.+)|(\d+))", name)
        if found:
            return measure, "".join(found.groups(""))
    return None


def is_of_other_table(header: str, purpose: Purpose) -> bool:
    """Whether a column is a survey's in a table read for its catch, or the reverse."""
    is_survey = is_rate(header) or mentions(header, _SURVEYS_ONLY) or stem(header) == "obs"
    if purpose is CATCH:
        return is_survey
    return purpose is SURVEYS and not is_survey and mentions(header, CATCH_WORDS)


def is_foreign(header: str, purpose: Purpose) -> bool:
    """Whether a column plainly holds something else than the values, such as effort."""
    if stem(header) == "yield_ssb":  # of ICES's older tables
        return True
    if purpose is SURVEYS and (is_rate(header) or mentions(header, SURVEY_WORDS)):
        return False
    is_other = mentions(header, OTHER_WORDS) or re.fullmatch(_NOT_VALUES, stem(header))
    return is_of_other_table(header, purpose) or (bool(is_other) and purpose in (CATCH, SURVEYS))
