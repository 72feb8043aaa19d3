"""The checker passes a sound site, and names each kind of fault."""

import pytest

from krigbench.reporting.site.checks import site_problems

SOUND = """
<link href="look.css"><h1 id="top">From $5 to $10</h1><a href="#top">up</a><a href="in/a%20page.html#é">on</a>
<a href="https://example.org">away</a><img src="in/map.png"><math><mi>β</mi></math><code>$x$ \\alpha</code>
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site" / "in").mkdir(parents=True)
    files = {
        "index.html": SOUND,
        "look.css": "",
        "in/a page.html": '<p id="é">',
        "in/map.png": "",
        "../out": "",
    }
    for name, text in files.items():
        (tmp_path / "site" / name).write_text(text, encoding="utf-8")
    return tmp_path / "site"


def test_a_sound_site_has_no_problem(site):
    assert site_problems(site) == []


@pytest.mark.parametrize(
    ("added", "fault"),
    [
        ('<a href="gone.html">', "broken link"),
        ('<a href="in/">', "broken link"),
        ('<a href="../out">', "broken link"),
        ('<a href="#gone">', "broken anchor"),
        ('<a href="in/a%20page.html#top">', "broken anchor"),
        ('<img src="map.png">', "missing image"),
        ('<script src="gone.js"></script>', "missing file"),
        ('<script src="https://example.org/a.js"></script>', "outside resource"),
        ('<link href="//example.org/a.css">', "outside resource"),
        ("<p>where $x$ is", "unrendered mathematics"),
        ("<p>$$ 1 + 2 $$", "unrendered mathematics"),
        ("<p>$<code>x</code>$", "unrendered mathematics"),
        ('<div class="language-math"><pre>x</pre></div>', "unrendered mathematics"),
        (r"<math><mi>\unknown</mi></math>", "unrendered mathematics"),
    ],
)
def test_each_kind_of_fault_is_named(site, added, fault):
    (site / "index.html").write_text(SOUND + added + "<br>", encoding="utf-8")
    (problem,) = site_problems(site)
    assert problem.startswith(f"index.html: {fault}: ")


def test_a_web_font_is_an_outside_resource(site):
    (site / "look.css").write_text("@font-face { src: url('https://example.org/a.woff') }")
    assert site_problems(site) == ["look.css: outside resource: https://example.org/a.woff"]


def test_an_empty_folder_is_no_site(tmp_path):
    assert site_problems(tmp_path) == ["index.html: missing page"]
