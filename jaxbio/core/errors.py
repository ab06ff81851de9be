"""The two exceptions that jaxbio raises, and the wording that they share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. Each of `problems` names a cause and, where there is one, the way out."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class NumericalError(RuntimeError):
    """A computation failed on valid input. `partial` holds what was computed before it did."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


def suggestion(name: str, known: Iterable[str]) -> str:
    """The way out of a misspelling: the nearest known name, or else the first few."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    if not known:
        return "there are none to choose from."
    return f"choose from {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"


def unknown(kind: str, name: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`."""
    prefix = f"{where}: " if where else ""
    return InputError(f"{prefix}unknown {kind} '{name}'; {suggestion(name, known)}")


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put a file, row or flag in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None


class Problems:
    """Gathers input errors, so that a user sees them all at once."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, problem: str) -> None:
        self._found.append(problem)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keep any `InputError` raised inside, and carry on."""
        try:
            yield
        except InputError as error:
            self._found.extend(error.problems)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*dict.fromkeys(self._found))
