"""Which files jaxbio may replace: those that it wrote, as long as nobody has edited them.

A command records its files' digests in `summary.json`, and `save` in a hidden file.
"""

import hashlib
import json
import logging
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from jaxbio.core.errors import InputError
from jaxbio.tables.writing import files_under, staged

RECORD = ".jaxbio.json"
SUMMARY = "summary.json"
FORMAT = 1


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_untouched(
    folder: Path, names: Iterable[str], recorded: Mapping[str, str], way_out: str
) -> None:
    """Refuse to go on if any of these files is a user's, or has a user's edits."""
    problems = [
        f"{folder / name} {'has been edited since' if name in recorded else 'is not a file that'} "
        f"jaxbio wrote{' it' if name in recorded else ''}, and would be lost: {way_out}"
        for name in names
        if (folder / name).is_file() and digest(folder / name) != recorded.get(name)
    ]
    if problems:
        raise InputError(*problems)


def check_not_a_model(folder: Path, writes: Iterable[str]) -> None:
    """A folder's own model is the one that opens, so it would hide one written under `model/`."""
    is_fit = any(Path(name).parts[0] == "model" for name in writes)
    if is_fit and (folder / "model.toml").exists():
        raise InputError(
            f"{folder} is a model's folder, and its model would hide the fitted one: "
            "write the fit to another folder."
        )


@contextmanager
def saving(
    folder: Path, remove: Collection[str] = (), *, is_old_save: bool = False
) -> Iterator[Path]:
    """As `staged`, but it refuses to replace or remove anything of a user's.

    `is_old_save` says that jaxbio saved the folder. If that was before it kept a record, edits
    cannot be told from the rest, so the files are copied aside.
    """
    with staged(folder, remove) as stage:
        yield stage
        written = {name: digest(stage / name) for name in files_under(stage) if name != RECORD}
        check_not_a_model(folder, written)
        recorded = _recorded(folder)
        changed = [
            name
            for name in dict.fromkeys([*written, *remove])
            if (folder / name).is_file() and digest(folder / name) != written.get(name)
        ]
        if is_old_save and not recorded:
            _copy_aside(folder, changed, stage)
        else:
            check_untouched(folder, changed, recorded, "move it, or save to another folder.")
        kept = {name: one for name, one in recorded.items() if name not in remove}
        record = {"format": FORMAT, "files": kept | written}
        (stage / RECORD).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _recorded(folder: Path) -> dict[str, str]:
    """The digests of what jaxbio wrote in a folder. Of two records, the one that fits counts."""
    found: dict[str, str] = {}
    for file in (SUMMARY, RECORD):
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads((folder / file).read_text(encoding="utf-8"))
            for name, one in {**record.get("earlier_files", {}), **record["files"]}.items():
                if name not in found or (
                    (folder / name).is_file() and digest(folder / name) == one
                ):
                    found[name] = one
    return found


def _copy_aside(folder: Path, names: Collection[str], stage: Path) -> None:
    aside = next(f"replaced-{n}" for n in count(1) if not (folder / f"replaced-{n}").exists())
    for name in names:
        (stage / aside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(folder / name, stage / aside / name)
    if names:
        logging.getLogger("jaxbio").warning(
            "%s has no record of what jaxbio wrote, so the files replaced are kept in %s.",
            folder,
            folder / aside,
        )
