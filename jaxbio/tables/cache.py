"""The user's cache. Nothing in it is needed: whatever is missing is computed again."""

import contextlib
import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from jaxbio.core.errors import InputError

COMPILED = "compiled"
LIMIT_MB = 1000

_ENTRIES = (f"{COMPILED}/*-cache", f"*/{'[0-9a-f]' * 64}.json")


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
    trim()
    return value


def trim() -> None:
    """Remove the entries that were used longest ago, until the cache is within its limit."""
    entries = []
    for path in (path for pattern in _ENTRIES for path in cache_folder().glob(pattern)):
        with contextlib.suppress(OSError):  # another process may be trimming too
            stat = path.stat()
            entries.append((max(stat.st_atime, stat.st_mtime), stat.st_size, path))
    room = _limit_in_bytes()
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            with contextlib.suppress(OSError):
                path.unlink()


def drop_damaged_code(folder: Path, function: str) -> None:
    """Remove a function's compiled entries that were cut short. JAX never writes over one."""
    for path in folder.glob("*-cache"):
        if path.name.startswith(f"{function}-"):
            with contextlib.suppress(OSError):
                try:
                    zlib.decompress(path.read_bytes())
                except zlib.error:
                    path.unlink()


def _limit_in_bytes() -> float:
    text = os.environ.get("JAXBIO_CACHE_MB") or str(LIMIT_MB)
    try:
        return 1e6 * float(text)
    except ValueError:
        raise InputError(f"JAXBIO_CACHE_MB must be a number of megabytes, not '{text}'.") from None
