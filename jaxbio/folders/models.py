"""Model folders: the bundled ones, and users' own, which are of the same kind.

model.toml        settings, pools, rules and presets
species.csv       one row for each species
links.csv         one row for each link
fleets.csv        optional, like any other table that the engine declares
parameters.csv    optional: values that replace calibrated ones, such as a fit's
economy/          optional: an economy's tables, which a scenario joins to the ecosystem
scenarios/        optional: scenario files, each known by its name

The folder of a plain `Model`, which declares no tables, has all its numbers in parameters.csv.
"""

import functools
import hashlib
import importlib
import os
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import equinox as eqx

import jaxbio
from jaxbio.core.errors import InputError, Problems, located, suggestion, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import TabularModel
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web
from jaxbio.folders import annexes, model_settings, presets
from jaxbio.folders.engines import find_engine, name_of
from jaxbio.folders.model_settings import FORMAT, ModelSettings, settings_text
from jaxbio.folders.model_tables import ModelTables, table_columns
from jaxbio.folders.presets import Preset
from jaxbio.rules.files import rule_from_table, rule_to_table
from jaxbio.tables.cache import remembered
from jaxbio.tables.names import canonical_parameter
from jaxbio.tables.ownership import saving
from jaxbio.tables.reader import read_table
from jaxbio.tables.settings import flatten, read_settings
from jaxbio.tables.writing import write_table

BUNDLED = Path(jaxbio.__file__).parent / "models"
ADJUSTMENTS = "parameters.csv"
_ALWAYS_SAVED = ("parameters", "inputs", "rules", "about")


def bundled() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{model_settings.FILE}"))


def find_model(source: str | os.PathLike[str]) -> tuple[Path, str]:
    """The folder and the preset of `NAME`, `NAME:PRESET`, `FOLDER` or `FOLDER:PRESET`.

    A bundled name wins over a folder of that name, which is written `./NAME`.
    """
    text = os.fspath(source)
    base, _, preset = text.rpartition(":")
    for name, chosen in ((text, ""), (base, preset)):
        if isinstance(source, str) and name in bundled():
            return BUNDLED / name, chosen
        if name and os.path.isdir(name):  # noqa: PTH112  (Path.is_dir raises on a long name)
            inner = Path(name, "model")  # where a fit keeps its model
            is_fit = not Path(name, model_settings.FILE).exists() and inner.is_dir()
            return inner if is_fit else Path(name), chosen
    raise InputError(
        f"'{text}' is neither a bundled model nor a folder; {suggestion(base or text, bundled())}"
    )


def read_model_settings(folder: Path) -> ModelSettings:
    return read_settings(folder / model_settings.FILE, ModelSettings, FORMAT)


def read_model(source: str | os.PathLike[str], engine: type[Model] | None = None) -> Model:
    """Open a folder and calibrate it. An `InputError` lists every problem that was found."""
    folder, chosen = find_model(source)
    settings = read_model_settings(folder)
    file = str(folder / model_settings.FILE)
    with located(file):
        engine = find_engine(settings.engine, engine)
    with located(os.fspath(source)):
        preset = presets.combined(settings, chosen)
    problems = Problems()
    rules = {}
    for name, table in settings.rules.items():
        with problems.gather(), located(f"{file}, rules.{name}"):
            rules[name] = rule_from_table(table)

    if issubclass(engine, TabularModel):
        model = _from_tables(engine, folder, settings, preset, problems)
    else:
        model = _from_numbers(engine, folder, settings, preset, problems)
    name = (settings.name or folder.resolve().name) + (f":{chosen}" if chosen else "")
    about = settings.about(name)
    labels = tuple((dict(model.about.labels) | dict(about.labels)).items())
    model = replace(model, rules=rules, about=replace(about, labels=labels))
    for name, rule in rules.items():
        with problems.gather(), located(f"{file}, rules.{name}"):
            rule.for_model(model)
    with problems.gather():
        model = annexes.attach(model, folder)
    problems.raise_any()
    return model


def _from_tables(
    engine: type[TabularModel],
    folder: Path,
    settings: ModelSettings,
    preset: Preset,
    problems: Problems,
) -> TabularModel:
    file = str(folder / model_settings.FILE)
    pools = dict(settings.pools)
    for pool, kind in settings.pools.items():
        if kind not in engine.POOL_KINDS:
            problems.add(
                str(unknown("kind of pool", kind, engine.POOL_KINDS, f"{file}, pools.{pool}"))
            )
            pools[pool] = next(iter(engine.POOL_KINDS), kind)  # so that the tables can be checked
    tables = ModelTables(
        folder, pools, problems, settings.units.biomass, others=engine.TABLES, files=preset.tables
    )
    web = tables.web
    inputs = engine.declare_inputs(web)
    values, bad = tables.values(inputs)
    inputs = inputs.set(values)
    own = flatten(settings.parameters)
    for section in (own, preset.values):
        for written, value in section.items():
            name = written if written in inputs else canonical_parameter(written)
            with problems.gather(), located(file):
                if section is own and name in values:
                    raise InputError(f"{name} is also given in {tables.where(name)}: keep one.")
                inputs = inputs.set({name: value})
    for name, problem in engine.problems(web, inputs).items():
        if name not in bad:
            problems.add(f"{tables.where(name) or file}: {problem}")
    adjustments = _read_adjustments(folder / ADJUSTMENTS, engine.declare(web), problems)
    problems.raise_any()
    with located(str(folder)):
        parameters = calibrated(engine, web, inputs).set(adjustments)
    model = engine(web.species, parameters, web, inputs)
    return replace(model, about=replace(model.about, labels=tuple(tables.labels.items())))


def _from_numbers(
    engine: type[Model], folder: Path, settings: ModelSettings, preset: Preset, problems: Problems
) -> Model:
    table = read_table(folder / ADJUSTMENTS, ["name"])
    numbers, unreadable = table.numbers_and_problems("value")
    values = {}
    for row, name in enumerate(table.text("name")):
        if row in unreadable:
            problems.add(unreadable[row])
        if name in values:
            problems.add(f"{table.where(row)}: {name} is given twice.")
        values[name] = float(numbers[row])
    problems.raise_any()
    with located(str(folder)):
        return engine.create(values | flatten(settings.parameters)).set(preset.values)


def why_unsavable(model: Model) -> str:
    """Why a folder cannot hold `model`, or nothing if it can."""
    model = model.ecosystem.smoothed(0.0)
    kind = type(model)
    try:
        if isinstance(model, TabularModel):
            again = type(model)(model.species, model.parameters, model.web, model.inputs)
        else:
            again = kind.create(model.parameters.to_dict())
        own = [one.name for one in fields(model) if one.name not in _ALWAYS_SAVED]
        whole = all(eqx.tree_equal(getattr(again, name), getattr(model, name)) for name in own)
    except (InputError, TypeError):
        whole = False
    if whole:
        return ""
    return (
        f"a folder holds only named numbers, and this {kind.__name__} has other fields too. "
        "Keep it with equinox.tree_serialise_leaves."
    )


def write_model(model: Model, folder: str | os.PathLike[str]) -> None:
    """Write a folder, whole or not at all, that `read_model` opens as the same model."""
    if not is_concrete(model):
        raise InputError("a model cannot be saved from inside jit, grad or vmap.")
    reason = why_unsavable(model)
    if reason:
        raise InputError(reason)
    model, annex = annexes.detach(model)
    earlier = [ADJUSTMENTS, "links.csv", *annexes.files_in(Path(folder))]
    if isinstance(model, TabularModel):
        tables, sections = _as_tables(model)
        earlier += [f"{table.name}.csv" for table in model.TABLES]
    else:
        tables = {ADJUSTMENTS: _named_values(model.parameters.to_dict())}
        sections = {}
    rules = {name: rule_to_table(rule) for name, rule in model.rules.items()}
    text = settings_text(name_of(type(model)), model.about, **sections, rules=rules)
    with saving(Path(folder), earlier, is_old_save=_was_saved(Path(folder))) as stage:
        annexes.write(annex, stage)
        (stage / model_settings.FILE).write_text(text, encoding="utf-8")
        for file, table in tables.items():
            write_table(stage / file, table)


def _was_saved(folder: Path) -> bool:
    """Whether the folder's model.toml begins as jaxbio writes it."""
    with suppress(OSError):
        opening = model_settings.commented({"format": FORMAT}).strip().splitlines()[0]
        return (folder / model_settings.FILE).read_bytes().startswith(opening.encode())
    return False


def _as_tables(model: TabularModel) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's tables by file name, and its sections of model.toml."""
    web = model.web
    values = model.inputs.to_dict()
    rows = {*web.species, *web.links, *(owner for _, owners in web.tables for owner in owners)}
    settings = {name: switch.value for name, switch in model.inputs.switches.items()}
    settings |= {name: v for name, v in values.items() if Name.parse(name).owner not in rows}
    tables = table_columns(web, values, model.TABLES)
    adjusted = model.adjustments(calibrated(type(model), web, model.inputs))
    if adjusted:
        tables[ADJUSTMENTS] = _named_values(adjusted)
    return tables, {"pools": dict(web.pools), "parameters": settings}


def _named_values(values: dict[str, Any]) -> dict[str, list[Any]]:
    return {"name": list(values), "value": [str(value).lower() for value in values.values()]}


def _read_adjustments(path: Path, blank: Parameters, problems: Problems) -> dict[str, Any]:
    if not path.exists():
        return {}
    table = read_table(path, ["name"])
    values = {}
    names = [n if n in blank else canonical_parameter(n) for n in table.text("name")]
    numbers, unreadable = table.numbers_and_problems("value")
    for row, (name, text) in enumerate(zip(names, table.text("value"), strict=True)):
        if name not in blank.switches and row in unreadable:
            problems.add(unreadable[row])
            continue
        value = text if name in blank.switches else numbers[row]
        with problems.gather(), located(table.where(row)):
            if name in values:
                raise InputError(f"{name} is given twice.")
            blank.set({name: value})
            values[name] = value
    return values


def calibrated(engine: type[TabularModel], web: Web, inputs: Parameters) -> Parameters:
    """Calibrate, or recall the same calibration: compiling it takes seconds."""
    if not engine.__module__.startswith("jaxbio."):  # whose code may change unseen
        return engine.derive(web, inputs)
    switches = {name: switch.value for name, switch in inputs.switches.items()}
    key = repr((_source_of(engine), web, switches, inputs.to_dict()))
    values = remembered("calibrations", key, lambda: engine.derive(web, inputs).to_dict())
    blank = engine.declare(web)
    return blank.set({name: switches[name] for name in blank.switches}).fill(values)


@functools.cache
def _source_of(engine: type[TabularModel]) -> str:
    """The code that a calibration depends on, so that an old result is never recalled."""
    package = Path(importlib.import_module(engine.__module__).__file__ or "").parent
    folders = (package, BUNDLED.parent / "core")
    files = (path for folder in folders for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
