import base64
import html
import itertools
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import jaxbio as jb
from jaxbio.core.model import About
from jaxbio.display import theme, words
from jaxbio.display.charts import Chart
from jaxbio.display.food_web import lay_out
from jaxbio.display.page import Picture, Report, Section, Table
from jaxbio.display.spelling import spelling
from jaxbio.simulation.report import run_report
from tests.toys import Ricker

NAMES = ("<script>", "=1+1", r"$\x$")


class Chain(Ricker):
    @property
    def links(self):
        return tuple(f"{eater}:{food}" for food, eater in itertools.pairwise(NAMES))


@pytest.fixture(scope="module")
def run():
    values = {"start": 80.0, "growth": 0.5, "capacity": 100.0}
    model = Chain.create({f"{name}.{k}": v for name in NAMES for k, v in values.items()})
    model = replace(model, about=About("</title><script>", notes=("<img src=x>",)))
    return jb.simulate(model, 5, rule=jb.rules.ConstantRate(NAMES[0], 0.1))


@pytest.fixture(scope="module")
def page(run):
    report = run_report(run)
    sections = [*report.sections, Section("A plot", [Picture(run.plot(), NAMES[0])])]
    long = "Northern_and_southern_rock_sole_of_the_inner_shelf"
    scores = {"Stock": [long[:39]]} | {long + rule: ["1,234,000 ± 12,000"] for rule in "ABC"}
    texts = ("benchmark", "trawl.effort=0.5", "trawl.hockey-stick")
    fleets = {"Fleet": ["Halibut.fishery"]} | {text: ["0.0099122 ± 2.9e-05"] for text in texts}
    sections.append(Section("Long names", [Table(scores), Table(fleets)]))
    return replace(report, sections=sections).html("jaxbio simulate '<script>'")


def test_hostile_names_stay_text_in_the_page_and_its_plots(page):
    assert "<script" not in page and "<img src=x" not in page
    assert all(f">{html.escape(name)}</td>" in page for name in NAMES)
    (image,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    assert set(NAMES) <= set(ElementTree.fromstring(base64.b64decode(image)).itertext())


def test_the_page_is_self_contained(page):
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_users_own_savefig_is_safe_and_leaves_no_settings(run, tmp_path):
    before = dict(matplotlib.rcParams.copy())
    figure, (axes,) = theme.panels()
    axes.semilogy([1, 1000], label=NAMES[2])
    axes.legend()
    figure.savefig(tmp_path / "plot.png")
    assert "100" in [text.get_text() for text in axes.get_yticklabels()]
    assert dict(matplotlib.rcParams.copy()) == before


def test_the_page_fits_a_phone_and_a_laptop(page, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    frames = "".join(
        f'<iframe width={w} srcdoc="{html.escape(page)}"></iframe>' for w in (360, 1280)
    )
    measure = """<script>onload = () => document.body.textContent = [frames[0], frames[1]].map(
        ({document: d}) => [[d.documentElement, ...[...d.querySelectorAll(".scroll")].slice(-2)]
                            .every(one => one.scrollWidth <= one.clientWidth),
                            d.scripts.length, d.images[0].naturalWidth > 0 && d.images[0].x >= 0]
        ).join(" ")</script>"""
    (path := tmp_path / "frames.html").write_text(f"<meta charset=utf-8>{frames}{measure}", "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/u"]
    done = subprocess.run([*command, path.as_uri()], capture_output=True, text=True, timeout=120)
    assert "<body>true,0,true true,0,true</body>" in done.stdout


@pytest.mark.parametrize("count", [2, 124])
def test_a_web_has_no_boxes_that_overlap_or_stick_out(count):
    random, names = np.random.default_rng(0), [f"group number {i}" for i in range(count)]
    links = {
        f"{names[i]}:{names[j]}" for i in range(1, count) for j in random.integers(0, i + 1, 8)
    }
    web = lay_out(names, [*sorted(links), f"{names[0]}:sun", f"{names[0]}:{names[-1]}"])
    assert [node.role for node in web.nodes] == ["species"] * count + ["pool"]
    assert all(node.width / 2 <= node.x <= web.width - node.width / 2 for node in web.nodes)
    for a, b in itertools.combinations(web.nodes, 2):
        assert a.y != b.y or abs(a.x - b.x) > (a.width + b.width) / 2


def test_eaters_stand_above_their_food(alaska):
    web = lay_out(alaska.species, alaska.links)
    assert len(web.edges) == 9
    assert all(web.nodes[edge.eater].y < web.nodes[edge.food].y for edge in web.edges)


def test_a_chart_hides_rounding_errors_and_breaks_at_gaps():
    flat = Chart("", "", np.arange(3), np.array([100, 100 + 1e-11, 100]))
    assert flat.limits == pytest.approx((97.5, 102.5))
    assert [text for _, text in flat.x_ticks()] == ["0", "1", "2"]
    assert flat.path(np.array([100, math.nan, 100])).count("M") == 2


def test_names_are_as_typed_but_in_what_must_be_typed_again():
    labels = (("cod", "Cod"), ("young_cod", "Young cod"), ("discards", "Discards"))
    typed = spelling(labels)
    said = "Catch cod, young_cod and young cod, with discards; cod's rule is cod.rate=0 in ./cod."
    expected = (
        "Catch Cod, Young cod and Young cod, with discards; Cod's rule is cod.rate=0 in ./cod."
    )
    assert typed(said) == typed(expected) == expected
    assert typed("Young\ncod") == "Young\ncod"
    assert typed("discards") == "Discards"
    rows = Table({"Group": ["Cod"], "Name": ["cod"], "Eats": ["young_cod"]}).respelled_rows(typed)
    assert rows == [["Cod", "cod", "Young cod"]]


def test_a_model_gives_its_names_and_caveats_to_any_report():
    about = About(notes=("Not validated.", "x" * 500), labels=(("grey_seal", "Grey SEAL"),))
    figure, (axes,) = theme.panels()
    axes.barh(["grey seal"], [1])
    axes.set_title("grey seal")
    sections = [Section("Of grey seal", ["grey_seal", Picture(figure)]), Section("", [], about)]
    page = Report("A title", "Few grey seal.", sections, ["No grey seal."]).html()
    assert "grey seal" not in page and "grey_seal" not in page and page.count("Grey SEAL") == 5
    assert page.index("Not validated.") < page.index("1 more") < page.index("<section")
    (image,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    assert base64.b64decode(image).decode().count(">Grey SEAL<") == 2


def test_numbers_in_words():
    assert [words.number(x) for x in (1239000, 0.05123, -0.0, math.nan)] == [
        *("1,240,000", "0.0512", "0", words.MISSING)
    ]
    assert words.amount(1.236e6, "t") == "1.24 million t"
    shares = (0.0765, -1e-9, 0.54, -0.998)
    assert [words.percent(x, signed=True) for x in shares] == ["+7.6%", "0%", "+54%", "-99.8%"]
    assert words.listing("abcd", most=3) == "a, b and 2 more"
