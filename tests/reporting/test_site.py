"""The site of a user's study, with an outside program and none of the papers finished."""

import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from project import config

import krigbench
from krigbench.atomic import write_text
from krigbench.data.files import read_record, write_record
from krigbench.evaluation.comparison import COMPARISON_COLUMNS
from krigbench.reporting.site.build import build_site
from krigbench.reporting.site.checks import site_problems
from krigbench.studies.expand import plan_study

pytestmark = pytest.mark.xdist_group("site")
TITLE = "Mine <b>&</b> *yours*"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("my results")
    plan = plan_study(config(), "shin").model_dump(mode="json")
    outside = plan["runs"][0] | {"method": "outside", "title": "Outside"}
    runs = [run | {"study": "mine"} for run in (plan["runs"][0], outside)]
    write_record(root / "mine" / "study.json", plan | {"name": "mine", "title": TITLE, "runs": runs})
    rows = [
        ("table1", "satellite", "nngp", "main", "rmse", 1.25, 1.26, "reproduced", ""),
        ("table1", "satellite", "outside", "main", "rmse", 2.5, 1.0, "worse", ""),
    ]
    comparison = pd.DataFrame(rows, columns=COMPARISON_COLUMNS)
    comparison.to_csv(root / "mine" / "comparison.csv", index=False)
    comparison.rename(columns={"ours": "value"}).to_csv(root / "mine" / "scores.csv", index=False)
    write_text(root / "mine" / "README.md", "# Mine\n\nA quokka, $`a^*_1`$.\n\n```math\n\\frac{a}{b}\n```\n")
    write_text(
        root / "docs" / "a.md", "# A\n\n$x$, [source](../src/a.py), [it](../results/reference/mine/README.md)"
    )
    build_site(root, ["heaton", "mine"], manual=root / "docs")
    return root / "site"


def text_of(page):
    return " ".join(re.sub(r"<[^>]+>", " ", page.read_text(encoding="utf-8")).split())


def test_it_is_sound_and_has_a_page_for_every_method(site):
    assert site_problems(site) == []
    assert {page.stem for page in (site / "methods").glob("*.html")} == {*krigbench.method_names(), "outside"}
    assert "<mfrac>" in (site / "mine" / "index.html").read_text(encoding="utf-8")
    assert 'href="../mine/index.html">it<' in (site / "docs" / "a.html").read_text(encoding="utf-8")


def test_the_front_page_counts_verdicts_and_names_the_leader(site):
    text = text_of(site / "index.html")
    assert "Mine &lt;b&gt;&amp;&lt;/b&gt; *yours* published 2&nbsp;scores main 1 0 1 0" in text
    assert "NNGP has the lowest RMSE (1.25 °C) and Outside the highest (2.50)" in text
    assert all("<b>" not in page.read_text(encoding="utf-8") for page in site.rglob("*.html"))


def test_the_demos_site_says_so_first_and_leads_to_the_real_results(site, tmp_path):
    for folder in ("demo", "reference"):
        shutil.copytree(site.parent / "mine", tmp_path / folder / "mine")
    plan = read_record(tmp_path / "demo/mine/study.json")
    write_record(tmp_path / "demo/mine/study.json", plan | {"data": "demo"})
    build_site(tmp_path / "demo", ["mine"], "DEMO", reference=tmp_path / "reference")
    demo = tmp_path / "demo/site"
    front = text_of(demo / "index.html")
    assert (
        front.index("This is a demo.") < front.index("Kriging predicts") and "papers reproduce" not in front
    )
    assert 'index.html">The real results are here' in (demo / "mine/index.html").read_text(encoding="utf-8")
    assert "Published results" in text_of(demo / "published-mine/index.html")
    assert site_problems(demo) == []


def test_a_methods_page_has_its_own_scores(site):
    page = site / "methods" / "outside.html"
    assert re.search(r'<td class="worse"[^>]*>2.50! \(1.00\)', page.read_text(encoding="utf-8"))
    assert "1.25" not in text_of(page)


def test_the_api_reference_has_every_public_name(site):
    page = (site / "api.html").read_text(encoding="utf-8")
    assert [name for name in krigbench.__all__ if f'id="{name.lower()}"' not in page] == []


def test_search_works_from_disk_with_no_network(site, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={tmp_path}"]
    flags += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--window-size=1300,900",
        "--virtual-time-budget=20000",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    address = f"{(site / 'api.html').as_uri()}?q=quokka"
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", address], capture_output=True, check=True, timeout=300
    )
    assert re.search(rb'mine/index.html[^>]*class="md-search-result__link"', shown.stdout)
