"""The loop over spans of replicates, wherever they are computed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from jaxbio.core.progress import Progress, silent
from jaxbio.ensemble.journal import Journal
from jaxbio.ensemble.tally import Tally

_MOST_SPANS = 4096


class TallyJob(Protocol):
    """Tallies any span of replicates. It is sent to a cluster's workers whole."""

    @property
    def chunk(self) -> int: ...

    def __call__(self, span: range) -> Tally: ...

    def fingerprint(self) -> str: ...


Workers = Callable[[TallyJob, Sequence[range]], Iterator[Tally]]
"""Gives each span's tally, in order. The built-in `map` does so in this process."""


@dataclass(frozen=True)
class ReplicateRunner:
    """Where work is done, where it is recorded, and who hears how it is going."""

    workers: Workers = map
    journal: Journal | None = None
    progress: Progress = silent

    def tally(self, job: TallyJob, replicates: range, task: str | None = None) -> Tally:
        """Spans are added in order, so the result does not depend on who finished first."""
        size = job.chunk * -(-len(replicates) // (job.chunk * _MOST_SPANS))
        spans = [replicates[first : first + size] for first in range(0, len(replicates), size)]
        journal = self.journal
        name = "" if journal is None else job.fingerprint()
        keys = {span: f"{name} {span.start} {span.stop}" for span in spans}
        to_do = [span for span in spans if journal is None or keys[span] not in journal]
        total = Tally()
        computed = self.workers(job, to_do)
        for span in spans:
            if task:
                self.progress(task, total.count, len(replicates))
            if journal is not None and keys[span] in journal:
                total += Tally.from_arrays(journal[keys[span]])
                continue
            part = next(computed)
            total += part
            if journal is not None:
                journal[keys[span]] = part.to_arrays()
        if task:
            self.progress(task, total.count, len(replicates))
        return total
