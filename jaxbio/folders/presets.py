"""Presets: named changes to a folder's inputs, chosen as `FOLDER:PRESET` or `FOLDER:ONE,OTHER`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxbio.core.errors import InputError, unknown
from jaxbio.folders.model_settings import ModelSettings
from jaxbio.tables.settings import flatten

_TABLES = "tables"


@dataclass(frozen=True)
class Preset:
    """Inputs by name, and the files that stand for some of the engine's tables."""

    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)


def combined(settings: ModelSettings, chosen: str) -> Preset:
    """The presets that `chosen` lists, as one. Where two set the same input, the later wins."""
    names = [chosen] if chosen in settings.presets else [one.strip() for one in chosen.split(",")]
    preset = Preset()
    for name in names if chosen else ():
        if name not in settings.presets:
            raise unknown("preset", name, settings.presets)
        values = dict(settings.presets[name])
        preset.tables.update(_tables(name, values.pop(_TABLES, {})))
        preset.values.update(flatten(values))
    return preset


def files_of(settings: ModelSettings) -> list[str]:
    """Every table that a preset names."""
    return [file for name in settings.presets for file in combined(settings, name).tables.values()]


def _tables(preset: str, files: Any) -> dict[str, str]:
    if not isinstance(files, dict) or not all(
        isinstance(file, str) and Path(file).name == file for file in files.values()
    ):
        raise InputError(
            f"presets.{preset}.{_TABLES} must name files of this folder, "
            'as in { fleets = "two_fleets.csv" }.'
        )
    return files
