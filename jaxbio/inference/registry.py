"""Classes by the name that data give them. A file holds only the name, never what to import."""

from jaxbio.core.errors import InputError
from jaxbio.core.names import canonical


def register(known: dict[str, type], defined: type) -> None:
    """Add a class that sets its own `name`. One defined again, as in a notebook, is replaced."""
    if "name" not in vars(defined):
        return
    name = canonical(vars(defined)["name"])
    earlier = known.get(name, defined)
    if earlier.__module__ != defined.__module__:
        raise InputError(
            f"the name '{name}' is taken by {earlier.__module__}.{earlier.__name__}: "
            f"give {defined.__name__} another."
        )
    known[name] = defined
