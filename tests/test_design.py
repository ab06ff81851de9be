"""The promises that the architecture makes."""

import ast
from pathlib import Path

import jaxbio as jb
from jaxbio.folders.models import bundled
from tests.surface import surface

PACKAGE = Path(jb.__file__).parent
NUMERICAL = ("core", "geem", "biomass", "economy", "ensemble", "inference", "policy")


def modules(*packages):
    for package in packages:
        for path in sorted((PACKAGE / package).rglob("*.py")):
            yield path.relative_to(PACKAGE), ast.parse(path.read_text(encoding="utf-8"))


def imports(node):
    """What `node` imports when it runs, but for what `plot` and `to_frame` do."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield from (
            [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
        )
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    elif getattr(node, "name", None) not in ("plot", "to_frame"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_the_public_surface_is_the_pinned_one():
    """A pinned line may never go: programs that were written against it must keep working."""
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(pinned) - set(surface())) == [], "released names have gone or changed"
    assert surface() == pinned, "there are new public names: see tests/surface.py"


def test_the_manual_lists_every_public_name():
    page = (PACKAGE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in jb.__all__ if f"jb.{name}" not in page] == []


def test_numerical_layers_reach_for_tables_and_plots_only_in_plot_and_to_frame():
    outer = ("jaxbio.report", "pandas", "matplotlib", "rich")
    found = [
        (str(path), name)
        for path, tree in modules(*NUMERICAL)
        for name in imports(tree)
        if name.startswith(outer)
    ]
    assert found == []


def test_no_mechanism_knows_a_models_name():
    found = [
        (str(path), node.value)
        for path, tree in modules(*NUMERICAL, "io", "api")
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in bundled()
    ]
    assert found == []
