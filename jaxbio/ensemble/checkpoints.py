"""Checkpoint files: a header, then one record after another, each a key and some arrays.

Records are only ever appended, so an interruption can spoil none but the last, which is dropped.
"""

import io
import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from jaxbio.core.errors import InputError

FORMAT = 1
_HEADER = f"jaxbio checkpoint, format = {FORMAT}\n".encode()
_SIZES = struct.Struct("<HQI")  # the lengths of the key and the arrays, and a checksum of both


class CheckpointFile:
    """A `Journal` on disk. The file is made when there is first something to keep."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._places: dict[str, tuple[int, int]] = {}
        self._end = 0
        with self._explained():
            if self.path.exists():
                self._index()
            elif not os.access(
                next(p for p in self.path.absolute().parents if p.exists()), os.W_OK
            ):
                raise PermissionError("its folder cannot be written to")

    def __contains__(self, key: str, /) -> bool:
        return key in self._places

    def __getitem__(self, key: str, /) -> dict[str, np.ndarray]:
        place, size = self._places[key]
        with self._explained(), self.path.open("rb") as file:
            file.seek(place)
            return dict(np.load(io.BytesIO(file.read(size)), allow_pickle=False))

    def __setitem__(self, key: str, arrays: dict[str, np.ndarray], /) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        name = key.encode()
        content = buffer.getvalue()
        sizes = _SIZES.pack(len(name), len(content), zlib.crc32(name + content))
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.truncate(self._end)
                file.write((b"" if self._end else _HEADER) + sizes + name + content)
                file.flush()
                self._end = file.tell()
        self._places[key] = (self._end - len(content), len(content))

    def _index(self) -> None:
        total = self.path.stat().st_size
        with self.path.open("rb") as file:
            header = file.readline(100)
            if not header:
                return
            found = re.fullmatch(rb"jaxbio checkpoint, format = (\d+)\n", header)
            if not found:
                raise InputError(f"{self.path} is not a jaxbio checkpoint: give another name.")
            version = int(found[1])
            if version > FORMAT:
                raise InputError(
                    f"{self.path} has format {version}, and this jaxbio reads up to {FORMAT}: "
                    "upgrade jaxbio."
                )
            self._end = file.tell()
            while file.tell() + _SIZES.size <= total:
                named, size, checksum = _SIZES.unpack(file.read(_SIZES.size))
                if not named or file.tell() + named + size > total:
                    break
                record = file.read(named + size)
                if zlib.crc32(record) != checksum:
                    break
                self._end = file.tell()
                self._places[record[:named].decode()] = (self._end - size, size)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = error.strerror or error
            raise InputError(f"cannot use {self.path} as a checkpoint: {reason}.") from None
