import re
import shutil
import subprocess

import pytest

from krigbench.reporting.latex import PAGE_LINES, latex_table

HEADER = ["Method", *(f"Score {number}" for number in range(12))]
ENTRIES = [
    [[f"[Mine & {row}] 5 × 5", *(f"{row}.{n:02} ± 0.01" for n in range(12))], ["", *["(1.00)"] * 12]]
    for row in range(PAGE_LINES)
]
TABLE = latex_table("Table 2: scores in °C. 5% of them †.", HEADER, ENTRIES, 1)


def test_a_table_too_large_for_a_page_is_cut_and_loses_nothing():
    cells = re.findall(r"\d+\.\d\d(?= \$)", TABLE)
    assert sorted(cells) == sorted(f"{row}.{n:02}" for row in range(PAGE_LINES) for n in range(12))
    assert TABLE.count("Continued.") == TABLE.count(r"\begin{table}") - 1 >= 3
    assert r"\caption{Scores in $^\circ$C, after Table 2 of the paper. 5\% of" in TABLE


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_it_compiles_with_no_package_and_fits_the_page(tmp_path):
    document = rf"\documentclass{{article}}\begin{{document}}{TABLE}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "t.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log and "too large" not in log
