"""Spans of replicates on a Dask cluster."""

import collections
import functools
import inspect
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import field, fields
from typing import Any

import equinox as eqx

from jaxbio._version import __version__
from jaxbio.core.errors import InputError
from jaxbio.ensemble.runner import TallyJob, Workers
from jaxbio.ensemble.tally import Tally

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0


@contextmanager
def workers(scheduler: Any) -> Iterator[Workers]:
    """The workers of a scheduler's address or of a `distributed.Client`; for None, this process."""
    if scheduler is None:
        yield map
        return
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'jaxbio[cluster]'.") from None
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
    """Each task carries the whole job, so Dask can repeat it elsewhere if its worker dies."""
    from distributed import KilledWorker

    where = client.scheduler.address
    payload = _pickled(job)
    waiting = collections.deque()
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"the scheduler has no workers: start `dask worker {where}`.") from None
    window = 4 * sum(client.nthreads().values()) + 4
    try:
        for span in spans:
            waiting.append(client.submit(_work, payload, __version__, span, pure=False))
            if len(waiting) > window:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except (CancelledError, KilledWorker, OSError) as error:
        raise InputError(
            f"the cluster at {where} could not finish ({type(error).__name__}): see its logs. "
            "With a checkpoint, the same call goes on from where this one stopped."
        ) from None


def _work(payload: bytes, version: str, span: range) -> Tally:
    if version != __version__:
        raise InputError(f"a worker has jaxbio {__version__}, not {version}: install the same.")
    return _unpickled(payload)(span)


@functools.lru_cache(maxsize=4)
def _unpickled(payload: bytes) -> TallyJob:
    return pickle.loads(payload)


def _pickled(job: TallyJob) -> bytes:
    """The job, with the code of any class or function from the user's own files inside it."""
    import cloudpickle

    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    registered = cloudpickle.list_registry_pickle_by_value()
    added = set()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            name = getattr(obj, "__module__", None) if callable(obj) else None
            path = getattr(sys.modules.get(name or ""), "__file__", None)
            ours = name and name.partition(".")[0] == "jaxbio"
            if name and path and not (ours or path.startswith(installed) or name in registered):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                added.add(name)
            reduced = super().reducer_override(obj)
            by_value = isinstance(obj, type(eqx.Module)) and reduced is not NotImplemented
            return _with_fields(obj, reduced) if by_value else reduced

    try:
        buffer = io.BytesIO()
        Pickler(buffer).dump(job)
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return buffer.getvalue()


def _with_fields(module: Any, reduced: tuple[Any, ...]) -> tuple[Any, ...]:
    """cloudpickle makes an empty class and then fills it, but Equinox reads fields only at once."""
    make, (metaclass, name, bases, namespace, *tracking), *rest = reduced
    own = [one for one in fields(module) if one.name in inspect.get_annotations(module)]
    declared = {one.name: field(kw_only=True, metadata=dict(one.metadata)) for one in own}
    namespace = namespace | declared | {"__annotations__": dict.fromkeys(declared, object)}
    return make, (metaclass, name, bases, namespace, *tracking), *rest
