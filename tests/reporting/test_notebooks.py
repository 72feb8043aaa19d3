"""A notebook becomes a page that a git host can show."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import kendalltau

from krigbench.reporting.findings import kendall_tau
from krigbench.reporting.formulas import for_git_hosts
from krigbench.reporting.notebooks import execute, render
from krigbench.reporting.style import METHOD_ORDER, method_style, png_bytes

SOURCE = """
# %% [markdown]
# Here $a^* + b^*$ and
#
# $$x =
# - y$$

# %%
import warnings
import matplotlib.pyplot as plt
import pandas as pd
warnings.warn("take care")
print("costs $1 or$")
pd.DataFrame({"error": [0.5, 0.25]}, index=["a|b", "c"])

# %%
warnings.warn("take care")
plt.figure(figsize=(2, 1)).gca().set(xscale="log", title="A line")
"""


def test_the_page_has_formulas_tables_warnings_and_described_pictures(tmp_path):
    (source := tmp_path / "lesson.py").write_text(SOURCE)
    render(execute(source, tmp_path), tmp_path / "page.md", show_code=False)
    assert (tmp_path / "page.md").read_text().split("\n\n") == [
        "Here $`a^* + b^*`$ and",
        "```math\nx = - y\n```",
        "```text\nUserWarning: take care\n```",
        "```text\ncosts $1 or$\n```",
        "|  | error |\n| :-- | --: |\n| a\\|b | 0.50 |\n| c | 0.25 |",
        "![A line](page_files/figure1.png)\n",
    ]
    assert Image.open(tmp_path / "page_files" / "figure1.png").size == (220, 110)


def test_a_tagged_cell_shows_only_its_output(tmp_path):
    (source := tmp_path / "lesson.py").write_text('# %%\nx = 6\n\n# %% tags=["hide-input"]\nprint(7 * x)\n')
    render(execute(source, tmp_path), tmp_path / "page.md", show_code=True)
    assert (tmp_path / "page.md").read_text() == "```python\nx = 6\n```\n\n```text\n42\n```\n"


def test_an_error_in_a_cell_stops_the_notebook(tmp_path):
    (source := tmp_path / "lesson.py").write_text("# %%\n1 / 0\n")
    with pytest.raises(ZeroDivisionError):
        execute(source, tmp_path)
    assert Path.cwd() != tmp_path


@pytest.mark.parametrize("text", ["from $5 to $10", r"\$x\$", "`$x$`", "```sh\necho $a$b\n```", "$a\n\nb$"])
def test_dollars_that_are_no_formula_are_kept(text):
    assert for_git_hosts(text) == text


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.sampled_from(["$x_1$", "$a *\nb$", "\n\n$$y$$\n\n", "`$z$`", "word", r"\$"])))
def test_rewriting_formulas_twice_changes_nothing(parts):
    once = for_git_hosts(" ".join(parts))
    assert for_git_hosts(once) == once
    assert once.count("```math") == parts.count("\n\n$$y$$\n\n")


def test_stored_colour_scales_have_no_bands():
    figure = Figure(figsize=(4, 1))
    for axes, colours in zip(figure.subplots(2), ("viridis", "magma"), strict=True):
        axes.imshow(np.arange(256)[None], aspect="auto", cmap=colours)
        axes.set_axis_off()
    stored = np.asarray(Image.open(io.BytesIO(png_bytes(figure))).convert("RGB"), dtype=int)
    drawn = np.asarray(figure.canvas.buffer_rgba())[..., :3]
    assert np.abs(stored - drawn).max() <= 5
    assert stored[0, 0].tolist() == [255, 255, 255]


def test_no_two_methods_look_alike():
    names = [*METHOD_ORDER, "auto", "a_users_own"]
    assert len({tuple(method_style(name).values()) for name in names}) == len(names)


def test_kendalls_tau_is_scipys():
    first, second = (pd.Series(row) for row in np.random.default_rng(0).integers(5, size=(2, 12)))
    assert kendall_tau(first, second) == pytest.approx(kendalltau(first, second).statistic)
