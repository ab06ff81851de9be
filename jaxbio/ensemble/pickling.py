"""A job as bytes, for workers that have jaxbio but not the user's own files."""

import inspect
import io
import sys
import sysconfig
from dataclasses import field, fields
from typing import Any

import equinox as eqx

from jaxbio.ensemble.runner import TallyJob


def pickled(job: TallyJob) -> bytes:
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
