"""The type that each field of a rule has in a rule file, read off the rule's class."""

from dataclasses import Field
from typing import Any, Literal, get_origin

from jaxbio.core.errors import InputError

_NUMBERS = float | list[float] | list[list[float]]
_WORDING: dict[Any, tuple[Any, str]] = {
    float: (_NUMBERS, "a number"),
    str: (str, "a name in quotes"),
    str | None: (str, "a name in quotes"),
    int: (int, "a whole number"),
    bool: (bool, "true or false"),
    int | tuple[int, ...]: (int | list[int], "a whole number, or a list of years"),
    tuple[str, ...]: (list[str], "a list of names in quotes"),
}


def checked_field(field: Field[Any], value: Any) -> Any:
    """`value`, if it is of the type that `field` takes. The rule itself checks its range."""
    import pydantic

    if "range" in field.metadata:
        declared = float
    else:
        declared = str if get_origin(field.type) is Literal else field.type
    expected, wording = _WORDING.get(declared, (list, "a list"))
    try:
        pydantic.TypeAdapter(expected).validate_python(value, strict=True)
    except pydantic.ValidationError:
        raise InputError(f"{field.name} must be {wording}, not {value!r}.") from None
    return value
