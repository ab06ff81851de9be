"""Write the manual's generated files again: `python -m docs.tools`."""

from collections.abc import Iterator
from pathlib import Path

import jupytext

from docs.tools import flags, parameters

DOCS = Path(__file__).parents[1]
_NOTICE = "\n<!-- Written by `python -m docs.tools`. -->\n"


def generated() -> Iterator[tuple[Path, str]]:
    """Each generated file, and what it should hold."""
    yield DOCS / "flags.md", flags.page() + _NOTICE
    yield DOCS / "parameters.md", parameters.page() + _NOTICE
    for example in sorted(DOCS.glob("examples/*.md")):
        yield example.with_suffix(".ipynb"), _notebook(example)


def _notebook(example: Path) -> str:
    notebook = jupytext.read(example, fmt="md")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = {"kernelspec": kernel}
    for place, cell in enumerate(notebook.cells):
        cell.id = f"cell-{place}"  # they are random otherwise
    return jupytext.writes(notebook, fmt="ipynb") + "\n"


if __name__ == "__main__":
    for path, text in generated():
        path.write_text(text, encoding="utf-8")
