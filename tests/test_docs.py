"""The manual's examples run, and its links lead somewhere.

In order, for each page, in an empty folder: a block that starts with `# name.ext` is written to
that file; `python` blocks are run, and `py` blocks only parsed; `console run` blocks are run, and
other `console` blocks only checked against the commands' flags.
"""

import ast
import re
import shlex
from pathlib import Path

import jax
import pytest
import typer

from docs.tools.__main__ import generated
from jaxbio.cli.app import app
from tests.shell import jaxbio

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("calibration/*.md")),
]
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"# ([\w/-]+\.(?:csv|toml))\n")

SLOW = ("economies.md", "pollock-and-sea-lions.md")


def name_of(page):
    return str(page.relative_to(ROOT))


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ jaxbio")]


def check_flags(name, *arguments):
    command = typer.main.get_command(app).commands[name]
    known = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    assert {word for word in arguments if word.startswith("--")} <= known | {"--help"}


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=pytest.mark.slow) if page.name in SLOW else page for page in PAGES],
    ids=name_of,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE.match(text):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif kind == "python":
            with jax.numpy_dtype_promotion("standard"):  # a reader's, which optax needs
                exec(compile(text, page.name, "exec"), namespace)
        elif kind == "py":
            ast.parse(text)
        for arguments in commands(text):
            check_flags(*arguments)
            if kind == "console run":
                result = jaxbio(*arguments)
                assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target in re.findall(r"\]\((?!http)([^)]+)\)", prose):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    names = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [name for name in names if name not in readme] == []


def test_the_generated_pages_and_notebooks_are_current():
    stale = [path.name for path, text in generated() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run `python -m docs.tools`"
