"""TOML files, checked against a pydantic class, with errors that name the file and the key."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from jaxbio.core.errors import InputError, suggestion
from jaxbio.core.limits import MAX_FILE_BYTES

S = TypeVar("S", bound="Settings")


class Settings(pydantic.BaseModel):
    """A table of settings, in which an unknown key is an error."""

    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)


def read_settings(path: Path, schema: type[S], newest_format: int | None = None) -> S:
    """Read a file; if it is a stored format, refuse one that is newer than `newest_format`."""
    data = read_toml(path)
    version = data.get("format")
    if newest_format is not None and isinstance(version, int) and version > newest_format:
        raise InputError(
            f"{path}: this is format {version}, and this jaxbio reads up to {newest_format}. "
            "Upgrade jaxbio to open it."
        )
    try:
        return schema.model_validate(data)
    except pydantic.ValidationError as error:
        raise InputError(*(_explain(path, schema, one) for one in error.errors())) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
        raw = path.read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(raw.decode(encoding))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text. Save it again as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted names from nested tables, so that `cod.price = 2` needs no quotes."""
    flat = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def _explain(path: Path, schema: type[Settings], error: Any) -> str:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        way_out = suggestion(key, schema.model_fields) if len(error["loc"]) == 1 else "remove it."
        return f"{path}: unknown setting '{key}'; {way_out}"
    if error["type"] == "missing":
        return f"{path}: the setting '{key}' is missing."
    return f"{path}, {key}: {error['msg'].lower()}, not {error['input']!r}."
