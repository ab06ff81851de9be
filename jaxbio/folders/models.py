"""Model folders: the bundled ones, and users' own, which are of the same kind.

model.toml        settings, pools, rules and presets
species.csv       one row for each species
links.csv         one row for each link
parameters.csv    optional: values that replace calibrated ones, such as a fit's
economy/          optional: an economy's tables, which a scenario joins to the ecosystem
scenarios/        optional: scenario files, each known by its name
"""

import functools
import hashlib
import importlib
import os
from pathlib import Path
from typing import Any

import jaxbio
from jaxbio.core.errors import InputError, Problems, located, suggestion, unknown
from jaxbio.core.model import Model
from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import TabularModel
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web
from jaxbio.folders import annexes, model_settings
from jaxbio.folders.model_settings import FORMAT, ModelSettings, settings_text
from jaxbio.folders.model_tables import ModelTables, table_columns
from jaxbio.rules.files import rule_from_table, rule_to_table
from jaxbio.tables.cache import remembered
from jaxbio.tables.names import canonical_parameter
from jaxbio.tables.reader import read_table
from jaxbio.tables.settings import flatten, read_settings
from jaxbio.tables.writing import staged, write_table

ENGINES = {
    "geem": "jaxbio.geem.model:Geem",
    "biomass": "jaxbio.biomass.model:Biomass",
}
BUNDLED = Path(jaxbio.__file__).parent / "models"
ADJUSTMENTS = "parameters.csv"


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


def read_model(source: str | os.PathLike[str]) -> TabularModel:
    """Open a folder and calibrate it. An `InputError` lists every problem that was found."""
    folder, preset = find_model(source)
    settings, file = read_model_settings(folder), str(folder / model_settings.FILE)
    engine, problems = _engine(settings.engine, file), Problems()
    if preset and preset not in settings.presets:
        raise unknown("preset", preset, settings.presets, os.fspath(source))
    pools = dict(settings.pools)
    for pool, kind in settings.pools.items():
        if kind not in engine.POOL_KINDS:
            problems.add(
                str(unknown("kind of pool", kind, engine.POOL_KINDS, f"{file}, pools.{pool}"))
            )
            pools[pool] = next(iter(engine.POOL_KINDS), kind)  # so that the tables can be checked

    tables = ModelTables(folder, pools, problems, settings.units.biomass)
    web, inputs = tables.web, engine.declare_inputs(tables.web)
    values, bad = tables.values(inputs)
    inputs = inputs.set(values)
    for section in (settings.parameters, settings.presets.get(preset, {})):
        for written, value in flatten(section).items():
            name = written if written in inputs else canonical_parameter(written)
            with problems.gather(), located(file):
                if section is settings.parameters and name in values:
                    raise InputError(f"{name} is also given in {tables.where(name)}: keep one.")
                inputs = inputs.set({name: value})
    for name, problem in engine.problems(web, inputs).items():
        if name not in bad:
            problems.add(f"{tables.where(name) or file}: {problem}")
    rules = {}
    for name, table in settings.rules.items():
        with problems.gather(), located(f"{file}, rules.{name}"):
            rules[name] = rule_from_table(table)
    adjustments = _read_adjustments(folder / ADJUSTMENTS, engine.declare(web), problems)
    problems.raise_any()

    with located(str(folder)):
        parameters = calibrated(engine, web, inputs).set(adjustments)
    name = (settings.name or folder.resolve().name) + (f":{preset}" if preset else "")
    model = engine(web.species, parameters, web, inputs, rules=rules, about=settings.about(name))
    for name, rule in rules.items():
        with problems.gather(), located(f"{file}, rules.{name}"):
            rule.for_model(model)
    with problems.gather():
        model = annexes.attach(model, folder)
    problems.raise_any()
    return model


def write_model(model: Model, folder: str | os.PathLike[str]) -> None:
    """Write a folder, whole or not at all, that `read_model` opens as the same model."""
    if not is_concrete(model):
        raise InputError("a model cannot be saved from inside jit, grad or vmap.")
    model, annex = annexes.detach(model)
    engine = f"{type(model).__module__}:{type(model).__name__}"
    names = [name for name, path in ENGINES.items() if path == engine]
    if not names or not isinstance(model, TabularModel):
        raise InputError(
            f"a {type(model).__name__} is code, and a folder holds only tables. "
            "Keep its numbers with model.parameters.to_dict()."
        )
    web, values = model.web, model.inputs.to_dict()
    rows = {*web.species, *web.links}
    settings = {name: switch.value for name, switch in model.inputs.switches.items()}
    settings |= {name: v for name, v in values.items() if name.rpartition(".")[0] not in rows}
    text = settings_text(
        names[0],
        model.about,
        pools=dict(web.pools),
        parameters=settings,
        rules={name: rule_to_table(rule) for name, rule in model.rules.items()},
    )
    tables = table_columns(web, values)
    if adjusted := model.adjustments(calibrated(type(model), web, model.inputs)):
        spelt = [str(value).lower() for value in adjusted.values()]
        tables[ADJUSTMENTS] = {"name": list(adjusted), "value": spelt}
    earlier = [ADJUSTMENTS, "links.csv", *annexes.files_in(Path(folder))]
    with staged(Path(folder), remove=earlier) as stage:
        annexes.write(annex, stage)
        (stage / model_settings.FILE).write_text(text, encoding="utf-8")
        for file, table in tables.items():
            write_table(stage / file, table)


def _engine(name: str, where: str) -> type[TabularModel]:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES, where)
    module, _, attribute = ENGINES[name].partition(":")
    return getattr(importlib.import_module(module), attribute)


def _read_adjustments(path: Path, blank: Parameters, problems: Problems) -> dict[str, Any]:
    if not path.exists():
        return {}
    table, values = read_table(path, ["name"]), {}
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
