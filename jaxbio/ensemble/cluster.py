"""Spans of replicates on a Dask cluster."""

import collections
import functools
import logging
import pickle
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from jaxbio._version import __version__
from jaxbio.core.errors import InputError
from jaxbio.ensemble.pickling import pickled
from jaxbio.ensemble.runner import TallyJob, Workers
from jaxbio.ensemble.tally import Tally

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a run waits while there is no worker, unless Dask's `jaxbio.worker-wait` is set."""

_POLL_SECONDS = 2.0
_SPARE_TASKS = 64  # beyond those that the workers hold: for new workers, and to call for them
_RESUMING = "With a checkpoint, the same call goes on from where this one stopped."
_log = logging.getLogger("jaxbio")


@contextmanager
def workers(scheduler: Any) -> Iterator[Workers]:
    """The workers of a scheduler's address or of a `distributed.Client`; for None, this process."""
    if scheduler is None:
        yield map
        return
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]".') from None
    if isinstance(scheduler, distributed.Client):
        yield functools.partial(_compute, scheduler)
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address, as in tcp://host:8786, not {scheduler!r}.")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}): "
            "start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        yield functools.partial(_compute, client)


def _compute(client: Any, job: TallyJob, spans: Sequence[range]) -> Iterator[Tally]:
    """Each task carries the whole job, so Dask can repeat it on any worker, old or new.

    Tasks are sent before there is a worker, because it is they that make an adaptive cluster grow.
    """
    from distributed import KilledWorker

    where = client.scheduler.address
    payload = pickled(job)
    unsent = collections.deque(spans)
    sent = collections.deque()
    try:
        while unsent or sent:
            window = _SPARE_TASKS + 4 * sum(client.nthreads().values())
            while unsent and len(sent) < window:
                sent.append(
                    client.submit(_work, payload, __version__, unsent.popleft(), pure=False)
                )
            yield _awaited(client, sent[0])
            sent.popleft()
    except (CancelledError, KilledWorker, OSError) as error:
        raise InputError(
            f"the cluster at {where} could not finish ({type(error).__name__}): see its logs. "
            + _RESUMING
        ) from None
    finally:
        for future in sent:
            future.release()


def _awaited(client: Any, future: Any) -> Tally:
    """A task's result, for as long as the cluster has a worker, or may soon have one."""
    import dask.config
    import dask.utils

    patience = dask.utils.parse_timedelta(dask.config.get("jaxbio.worker-wait", WORKER_SECONDS))
    deadline = None
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=min(_POLL_SECONDS, patience / 2))
        if client.nthreads():
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + patience
            _log.warning(f"The cluster has no workers: waiting up to {patience:g} s for one.")
        elif time.monotonic() > deadline:
            raise InputError(
                f"the scheduler has had no workers for {patience:g} s: start `dask worker "
                f"{client.scheduler.address}`, or set DASK_JAXBIO__WORKER_WAIT=10m to wait longer. "
                + _RESUMING
            )


def _work(payload: bytes, version: str, span: range) -> Tally:
    if version != __version__:
        raise InputError(f"a worker has jaxbio {__version__}, not {version}: install the same.")
    return _unpickled(payload)(span)


@functools.lru_cache(maxsize=4)
def _unpickled(payload: bytes) -> TallyJob:
    return pickle.loads(payload)
