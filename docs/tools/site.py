"""What the site adds to the plain pages: navigation, the API reference, and drawn equations."""

import inspect
import re
import shutil
import textwrap
from pathlib import Path
from typing import Any

import latex2mathml.converter
from docutils import nodes
from sphinx.application import Sphinx

import jaxbio as jb
from jaxbio.biomass import regression
from tests.surface import MEMBERS

_PUBLIC: list[str] = vars(jb)["__all__"]

_HOME = "README"
_GROUP = re.compile(r"^\| \*\*(.+?)\*\* \|(.*)$", re.MULTILINE)
_PAGE = re.compile(r"\]\(([\w/-]+)\.md\)")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _extend_page)
    app.connect("autodoc-process-docstring", _mark_examples, priority=100)
    app.connect("autodoc-process-docstring", _mark_untyped, priority=100)
    app.connect("build-finished", _copy_home_page)
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    return {"parallel_read_safe": True}


def _extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == _HOME:
        source[0] += _navigation(source[0])
    elif page == "calibration/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"
    elif page == "docs/api":
        source[0] += _api_reference()


def _navigation(readme: str) -> str:
    """The sidebar has a group for each row of the README's table of the manual."""
    trees = [
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(_PAGE.findall(links))
        for title, links in _GROUP.findall(readme)
    ]
    return "".join(f"{tree}\n```\n" for tree in trees)


def _api_reference() -> str:
    """Every public name, with the members that `tests/surface.txt` pins."""
    functions = [name for name in _PUBLIC if inspect.isfunction(getattr(jb, name))]
    classes = [name for name in _PUBLIC if inspect.isclass(getattr(jb, name))]
    named = {getattr(jb, name) for name in classes}
    sections = {
        "Functions": _entries(jb, functions),
        "Classes": _entries(jb, classes),
        "Other results": [
            _entry(kind.__module__, kind.__name__, kind) for kind in MEMBERS if kind not in named
        ],
        "jb.rules": _entries(jb.rules, jb.rules.__all__),
        "jb.regimes": _entries(jb.regimes, jb.regimes.__all__),
        "jb.extend": _entries(jb.extend, jb.extend.__all__),
        "jaxbio.biomass.regression": _entries(regression, regression.__all__),
    }
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n{''.join(entries)}```\n"
        for title, entries in sections.items()
    )


def _entries(module: Any, names: list[str]) -> list[str]:
    return [_entry(module.__name__, name, getattr(module, name)) for name in names]


def _entry(module: str, name: str, value: Any) -> str:
    if inspect.isfunction(value):
        return f".. autofunction:: {module}.{name}\n\n"
    if not inspect.isclass(value):
        return f".. py:data:: {module}.{name}\n\n"
    if value not in MEMBERS:
        return f".. autoclass:: {module}.{name}\n\n"
    members = ", ".join(MEMBERS[value].split())
    options = f":members: {members}\n:undoc-members:\n:inherited-members:\n"
    return f".. autoclass:: {module}.{name}()\n{textwrap.indent(options, '   ')}\n"


def _mark_examples(_app: Sphinx, _what: str, _name: str, _: Any, __: Any, lines: list[str]) -> None:
    """Docstrings indent their examples as Markdown does. Sphinx wants them announced."""
    paragraphs = "\n".join(lines).split("\n\n")
    for index in range(len(paragraphs) - 1, 0, -1):
        if paragraphs[index].startswith("    ") and not paragraphs[index - 1].startswith("    "):
            paragraphs.insert(index, "::")
    lines[:] = "\n\n".join(paragraphs).split("\n")


def _mark_untyped(_app: Sphinx, what: str, _name: str, _: Any, __: Any, lines: list[str]) -> None:
    """Sphinx takes whatever stands before an attribute's first colon for its type."""
    if lines and what in ("attribute", "property"):
        lines[0] = f": {lines[0]}"


def _copy_home_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{_HOME}.html"), Path(app.outdir, "index.html"))


def _inline_math(writer: Any, node: nodes.math) -> None:
    writer.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _block_math(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(_mathml(node.astext(), "block"))
    raise nodes.SkipNode


def _mathml(latex: str, display: str) -> str:
    """Browsers draw MathML themselves, so the site needs no script and works offline."""
    latex = latex.replace(r"\begin{aligned}", r"\begin{array}{rl}").replace("{aligned}", "{array}")
    return latex2mathml.converter.convert(latex, display=display)
