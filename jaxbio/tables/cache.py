"""The user's cache. Nothing in it is needed: whatever is missing is computed again."""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("JAXBIO_CACHE") or platformdirs.user_cache_dir("jaxbio"))


def remembered(kind: str, key: str, compute: Callable[[], Any]) -> Any:
    """`compute()`, which gives JSON data, or what it gave when it last had this `key`."""
    path = cache_folder() / kind / f"{hashlib.sha256(key.encode()).hexdigest()}.json"
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_text(encoding="utf-8"))
    value = compute()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, path.name)
            draft.write_text(json.dumps(value), encoding="utf-8")
            draft.replace(path)
    return value
