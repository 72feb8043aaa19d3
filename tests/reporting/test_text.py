"""A user's text stays text."""

import html

import markdown
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from project import config

from krigbench.evaluation.comparison import COMPARISON_COLUMNS, write_csv
from krigbench.reporting.markup import latex_text, markdown_table, some_of
from krigbench.reporting.tables import ComparisonTable
from krigbench.studies.expand import plan_study


@given(st.text("ab_*[]()<>&|`\\/\"'=!#", min_size=1))
def test_a_markdown_cell_renders_as_it_was_typed(text):
    page = markdown.markdown(markdown_table(["name"], [[text]]), extensions=["tables"])
    cell = page.split("<td")[1].partition(">")[2].partition("</td>")[0]
    assert "<" not in cell
    assert html.unescape(cell) == text


def test_latex_is_escaped():
    assert latex_text(r"\input{a_b} 5% & <") == r"\textbackslash{}input\{a\_b\} 5\% \& \textless{}"


def test_a_spreadsheet_gets_no_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"note": ["=1+1", "plain"], "value": [-1.5, 2]}))
    assert (tmp_path / "t.csv").read_text() == "note,value\n'=1+1,-1.5\nplain,2\n"


def test_every_form_of_a_table_has_both_values_and_names_stand_in_data(tmp_path):
    cells = [
        ("table2", "region2", "edw", "main", "rste", 3.25, 3.0811, "worse", ""),
        ("table2", "region2", "edw", "main", "pmcc", None, None, "not comparable", ""),
    ]
    table = ComparisonTable(
        plan_study(config(), "bradley"), pd.DataFrame(cells, columns=COMPARISON_COLUMNS), "table2"
    )
    table.write(tmp_path)
    for text in (table.text(), *((tmp_path / f"table2.{suffix}").read_text() for suffix in ("md", "tex"))):
        assert all(part in text for part in ("3.2500!", "(3.0811)", "N/A", "STAND-IN"))
    (row,) = pd.read_csv(tmp_path / "table2.csv").itertuples()
    assert (row.rste, row.rste_published, row.data[:8]) == (3.25, 3.0811, "STAND-IN")


def test_a_share_is_said_in_plain_words():
    shares = (3, 4), (4, 4), (0, 4), (2, 2), (1, 1), (0, 1)
    assert [some_of(*share, "task") for share in shares] == [
        "3 of the 4 tasks",
        "all 4 tasks",
        "none of the 4 tasks",
        "both tasks",
        "the one task",
        "no task",
    ]
