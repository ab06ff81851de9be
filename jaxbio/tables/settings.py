"""TOML files, checked against a pydantic class, with errors that name the file and the key."""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from jaxbio.core.errors import InputError, located, suggestion
from jaxbio.tables.grids import decode, read_bytes

S = TypeVar("S", bound="StrictSettings")


class StrictSettings(pydantic.BaseModel):
    """A table of settings, in which an unknown key is an error."""

    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)


def read_settings(path: Path, schema: type[S], newest_format: int | None = None) -> S:
    """Read a file; if it is a stored format, refuse one that is newer than `newest_format`."""
    data = read_toml(path, newest_format)
    try:
        return schema.model_validate(data)
    except pydantic.ValidationError as error:
        raise InputError(*(_explain(path, schema, one) for one in error.errors())) from None


def read_toml(path: Path, newest_format: int | None = None) -> dict[str, Any]:
    """A file's tables, in any encoding that tables may have. Its `format` is checked, if asked."""
    with located(str(path)):
        text = decode(read_bytes(path))
        try:
            data = tomllib.loads(text)
            _check_integers(data)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}.{_offending_line(text, error)}") from None
        if newest_format is not None:
            check_format(data.get("format", newest_format), newest_format)
    return data


def check_format(version: Any, newest: int) -> None:
    """Refuse a stored format that a later jaxbio wrote."""
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number from 1 up, not {version!r}.")
    if version > newest:
        raise InputError(
            f"it has format {version}, and this jaxbio reads up to {newest}: upgrade jaxbio."
        )


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted names from nested tables, so that `cod.price = 2` needs no quotes."""
    flat = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def _explain(path: Path, schema: type[StrictSettings], error: Any) -> str:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        known = _known(schema, error["loc"][:-1])
        way_out = suggestion(error["loc"][-1], known) if known else "remove it."
        return f"{path}: unknown setting '{key}'; {way_out}"
    if error["type"] == "missing":
        return f"{path}: the setting '{key}' is missing."
    return f"{path}, {key}: {error['msg'].lower()}, not {error['input']!r}."


def _check_integers(value: Any) -> None:
    """TOML's integers have 64 bits. Python's reader lets through some that no float can hold."""
    if isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError(f"the whole number {str(value)[:20]}... needs an exponent, as in 1e20")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_integers(item)


def _known(schema: Any, tables: Sequence[Any]) -> Collection[str]:
    """The settings that a table inside the file may hold."""
    for name in tables:
        field = getattr(schema, "model_fields", {}).get(name)
        schema = field and field.annotation
    return getattr(schema, "model_fields", ())


def _offending_line(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+),", str(error))
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    return (
        f" The line is `{line[:80]}`. Write each setting once, as name = value, with text in "
        'straight quotes (") and numbers like 1234.5.'
    )
