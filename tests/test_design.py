"""The promises that the architecture makes."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import jaxbio as jb
from jaxbio.folders.engines import BUILT_IN
from jaxbio.folders.models import bundled
from tests.surface import surface

PACKAGE = Path(jb.__file__).parent
MECHANISMS = [p.name for p in PACKAGE.iterdir() if (p / "__init__.py").exists()]
MECHANISMS = sorted(set(MECHANISMS) - {"papers", "demo", "cli"})


def modules(*packages):
    for package in packages:
        for path in sorted((PACKAGE / package).rglob("*.py")):
            yield path.relative_to(PACKAGE), ast.parse(path.read_text(encoding="utf-8"))


def test_the_public_surface_is_the_pinned_one():
    """A pinned line may never go: programs that were written against it must keep working."""
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(pinned) - set(surface())) == [], "released names have gone or changed"
    assert surface() == pinned, "there are new public names: see tests/surface.py"


def test_the_manual_lists_every_public_name():
    page = (PACKAGE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in jb.__all__ if f"jb.{name}" not in page] == []


def test_computing_imports_no_heavy_library():
    """Tables, plots and the rest are imported when a result is first asked for them."""
    program = (
        "import sys, jaxbio as jb; [getattr(jb, name) for name in jb.__all__];"
        "print(*sorted({'pandas', 'matplotlib', 'rich', 'xarray', 'dask'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout.strip(), done.returncode) == ("", 0), done.stderr


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for _, tree in modules(".")
        for node in tree.body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_mechanism_asks_which_engine_it_has():
    engines = {path.rpartition(":")[2] for path in BUILT_IN.values()}
    general = set(MECHANISMS) - set(BUILT_IN)
    found = [
        (str(path), ast.unparse(node))
        for path, tree in modules(*general)
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("isinstance", "issubclass")
        and engines & {one.id for one in ast.walk(node.args[1]) if isinstance(one, ast.Name)}
    ]
    assert found == []


def test_no_mechanism_knows_a_models_name():
    found = [
        (str(path), node.value)
        for path, tree in modules(*MECHANISMS)
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in bundled()
    ]
    assert found == []
