"""The report of `check`: every number in a model, and where it came from."""

from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import TabularModel
from jaxbio.display.page import Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import counted
from jaxbio.simulation.frames import Columns


def parameter_table(
    model: TabularModel, changed: Collection[str], *, defaults: bool = False
) -> Columns:
    """Switches, parameters and benchmark observations; with `defaults`, those never given too."""
    given = model.inputs.to_dict()
    parameters = model.parameters
    rows = []
    for name, switch in {**model.inputs.switches, **parameters.switches}.items():
        choices = " or ".join(str(choice).lower() for choice in switch.choices)
        meaning = f"{switch.meaning} ({choices})".strip()
        rows.append((name, str(switch.value).lower(), "", "switch", meaning))

    def add(source: Parameters, name: str, value: float | None, origin: str) -> None:
        column, _ = source.locate(name)
        unit = model.about.population_unit if column.unit == "population units" else column.unit
        rows.append(
            (name, column.default if value is None else value, unit, origin, column.meaning)
        )

    values = parameters.to_dict()
    for name in parameters.names(defaults=defaults):
        value = values.get(name)
        origin = "default" if value is None else "given" if given.get(name) == value else "derived"
        add(parameters, name, value, "set" if name in changed else origin)
    for name, value in given.items():
        if name not in parameters:
            add(model.inputs, name, value, "benchmark")
    table = dict(
        zip(("name", "value", "unit", "origin", "meaning"), zip(*rows, strict=True), strict=True)
    )
    return table | {"assumed": [_assumption(model, name) for name in table["name"]]}


def check_report(model: TabularModel, table: Columns, warnings: Sequence[str] = ()) -> Report:
    about = model.about
    finding = (
        f"{about.name} is a valid model of {len(model.species):,} species and "
        f"{counted(len(model.links), 'link')}."
    )
    assumed = sum(map(bool, table["assumed"]))
    if assumed:
        finding += f" Inputs that were inferred or chosen, not published: {assumed}."
    caption = (
        "Given: from the model's folder. Derived: by calibration. Set: since then, by a fit or by "
        "--set. Benchmark: an observation that calibration starts from. Square brackets mark an "
        "input that was inferred or chosen."
    )
    headed = {name.capitalize(): values for name, values in table.items() if name != "assumed"}
    headed["Meaning"] = [
        f"{meaning} [{how}]" if how else meaning
        for meaning, how in zip(table["meaning"], table["assumed"], strict=True)
    ]
    sections = [
        web_section(model),
        Section("Parameters", [caption, Table(headed)]),
        about_section(model),
    ]
    return Report(f"A check of {about.name}", finding, sections, warnings)


def _assumption(model: TabularModel, name: str) -> str:
    return next((how for pattern, how in model.about.assumed if fnmatchcase(name, pattern)), "")
