"""Sizes past which a request is refused at once, before memory is taken."""

from numbers import Integral

from jaxbio.core.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_SPECIES = 5_000
MAX_LINKS = 200_000
MAX_YEARS = 100_000
MAX_REPLICATES = 100_000_000
MAX_STORED_VALUES = 250_000_000  # numbers that one result may hold: 2 GB
MAX_SEED = 2**32 - 1


def check_count(name: str, value: object, most: int, least: int = 1) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    count = int(value)
    if count < least:
        raise InputError(f"{name} must be at least {least}, not {count}.")
    if count > most:
        raise InputError(f"{name} is {count:,}, past the limit of {most:,}.")
    return count
