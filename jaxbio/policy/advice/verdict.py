"""The fit's verdict, which stands above the advice."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from jaxbio.core.errors import InputError
from jaxbio.inference.files import RECORD
from jaxbio.inference.findings import FAIL, WARN, Finding, at_a_glance
from jaxbio.inference.result import Fit
from jaxbio.tables.results import read_results

_CHECKS = "checks.csv"


class Verdict(NamedTuple):
    findings: tuple[Finding, ...]
    checked: bool
    """Whether the fit had its whole check, and not only the tests that need no refit."""

    @classmethod
    def of(cls, fit: Fit, folder: Path | None) -> "Verdict":
        findings = fit.findings or (_stored(folder) if folder else ())
        return cls(findings or tuple(at_a_glance(fit)), checked=bool(findings))

    @property
    def failed(self) -> bool:
        return bool(self._tests(FAIL))

    @property
    def details(self) -> list[str]:
        """The failures, and then the warnings."""
        return [one.detail for kind in (FAIL, WARN) for one in self.findings if one.outcome == kind]

    def __str__(self) -> str:
        if self.failed:
            return f"This advice should not be relied on: the fit fails on {self._tests(FAIL)}."
        if not self.checked:
            return "The fit behind this advice has not been checked."
        if self._tests(WARN):
            return f"The fit passes the essential checks, with warnings on {self._tests(WARN)}."
        return "The fit passes every check that was run."

    def _tests(self, outcome: str) -> str:
        return ", ".join(one.test for one in self.findings if one.outcome == outcome)


def _stored(folder: Path) -> tuple[Finding, ...]:
    """Those beside a fit whose format holds none, if they are of the fit that is there now."""
    try:
        results = read_results(folder)
        written = results.summary["files"]
        for name in (RECORD, _CHECKS):
            if written.get(name) != hashlib.sha256((folder / name).read_bytes()).hexdigest():
                return ()
        table = results.table(_CHECKS)
    except (InputError, OSError):
        return ()
    return tuple(map(Finding, *map(table.text, Finding._fields)))
