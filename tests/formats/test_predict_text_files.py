"""Text files as people and spreadsheets save them."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from predict_command import fails, files, predicted

from krigbench import InputError
from krigbench.formats.layout import Layout
from krigbench.formats.reading import Reading, read_observations

pytestmark = [pytest.mark.xdist_group("predict"), pytest.mark.filterwarnings("ignore::UserWarning")]


HEADER = "station,lon,lat,rain\n"
ROWS = "Zürich,8.5,47.25,1234.5\nBrest,-4.5,48.5,987.25\nKöln,7,51,800\nNice,7.25,43.75,1100.5\n"
CLEAN = HEADER + ROWS
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "nul": CLEAN.replace("Nice", "Nice\0"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "title": f"Rain, by station\n\n{CLEAN}",
    "metadata": f"Exported,2024-03-01\nResolution,0.5,0.5\n{CLEAN}",
    "comments": f"# lon and lat, in degrees\n{HEADER}# checked\n{ROWS}# end\n",
    "two-row header": f",Place,,Weather\n{CLEAN}",
    "units": f"{HEADER},degrees_east,degrees_north,mm\n{ROWS}",
    "some units": f"{HEADER},,,mm\n{ROWS}",
    "dashes for units": f"{HEADER},-,-,-\n{ROWS}",
    "totals": f"{CLEAN}Total,18.25,190.5,4122.25\n",
    "one total": f"{CLEAN}Total,,,4122.25\n",
    "letter case": HEADER.upper() + ROWS,
    "longer names": f"station,decimalLongitude,Latitude (°N),rain\n{ROWS}",
    "spaces": CLEAN.replace(",", " , "),
    "quotes and spaces": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": HEADER + ROWS.replace("\n", ",\n"),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "write.table": HEADER.replace(",", " ") + re.sub(r"(?m)^(?=.)", '"1" ', ROWS.replace(",", " ")),
    "decimal commas": COMMAS,
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": COMMAS.replace("1234", "1.234"),
    "thousands spaces": COMMAS.replace("1234", "1\u202f234"),
    "other digits and signs": CLEAN.replace("-", "−").replace("800", "８００").replace("1234.5", "+1.2345E3"),
}


def save(content, name="obs.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


@pytest.mark.parametrize("kind", SAME)
def test_an_ordinary_file_gives_the_result_of_the_clean_one(kind):
    expected, _ = predicted(CLEAN, CLEAN)
    out, _ = predicted(SAME[kind], SAME[kind])
    assert out.iloc[:, -4:].equals(expected.iloc[:, -4:])
    assert list(out.iloc[:, -8]) == ["Zürich", "Brest", "Köln", "Nice"]
    assert list(out.iloc[:, -7]) == [8.5, -4.5, 7, 7.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "obs.csv is empty"),
        (HEADER, "no rows"),
        ("1,2,3,4\n4,5,6,7\n", "no line of column names"),
        ("a;b;c\n1,5;2,5;3\n", "no coordinates among 'a', 'b', 'c'; name them with --x and --y"),
        ("x,y,zinc,lead\n1,2,3,4\n", "give --value one of 'zinc', 'lead'"),
        ("x,y,value,value\n1,2,3,4\n", "2 columns named 'value'"),
        (CLEAN.replace("987.25", "#DIV/0!"), "line 3: '#DIV/0!' in column 'rain' is not a number"),
        (CLEAN.replace("-4.5", "(4.5)"), "line 3: '(4.5)' in column 'lon'"),
        (CLEAN.replace("800", "inf"), "line 4: 'rain' is inf"),
        (CLEAN.replace("987.25", "987,25"), "line 3: 5 fields under 4 column names"),
        (
            SEMICOLONS.replace("987.25", "987,25"),
            "line 3: '987,25' in column 'rain' is not a number; write it with",
        ),
        (CLEAN.replace("Brest", '"Brest'), "line 3: a quote is not closed"),
        ("x;y;value\n1;2;1,234\n2;1;5\n", "line 2: '1,234' in column 'value' may be a decimal or thousands"),
        ("x;y;value\n1,5;2;1.234\n2;1;5\n", "give --decimal point or --decimal comma"),
        ("x;y;value\n181.072;333.611;1.022\n", "'1.022' in column 'value' may be a decimal or thousands"),
        ("x\ty\tvalue\n1\t2\t980\n2\t1\t1.022\n", "line 3: '1.022' in column 'value' may be a decimal"),
        (b"PK\x03\x04 workbook", "is damaged"),
        (bytes(range(256)), "is not text"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(content, message):
    assert message in fails(*files(content, CLEAN))


def test_options_settle_what_a_file_leaves_in_doubt():
    name = save("x;y;цинк\n1;2;1,234\n".encode("cp1251"))
    for decimal, expected in {"comma": 1.234, "point": 1234}.items():
        layout = Layout(value="ЦИНК", decimal=decimal, encoding="cp1251")
        assert read_observations(name, layout).values == [expected]


def test_a_station_may_be_called_total_and_r_may_add_a_column_called_x():
    data = read_observations(save('"X","name","x","y","z"\n1,a,5,6,7\n2,b,6,5,8\n3,Total,2,3,9\n'))
    assert (data.x, data.value, list(data.values)) == ("x", "z", [7, 8, 9])


def test_a_held_out_file_is_read_like_the_first():
    first = Reading(save(CLEAN), Layout())
    second = first.held_out(
        save("Latitude;Rain;wind;Longitude\n50,5;3;9;2\n", "test.csv"), first.only_layer()
    )
    assert second.coords.tolist() == [[2, 50.5]] and second.values == [3] and second.geometry == "sphere"


in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@in_one_folder
@given(
    rows=st.lists(st.tuples(st.text('ab ,;"\n\t1#', max_size=6), *[st.floats(-1e9, 1e9)] * 3), min_size=1),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(["point", "comma"]),
)
def test_written_numbers_come_back_exactly(rows, separator, mark):
    with Path("obs.csv").open("w", newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(["note", "x", "y", "value"])
        for note, *numbers in rows:
            writer.writerow([note, *(repr(n).replace(".", "," if mark == "comma" else ".") for n in numbers)])
    data = read_observations("obs.csv", Layout(decimal=mark))
    assert np.column_stack([data.coords, data.values]).tolist() == [list(row[1:]) for row in rows]


@settings(in_one_folder, max_examples=150)
@given(start=st.integers(0, len(CLEAN)), length=st.integers(0, 30), junk=st.text('x,;"\n #.-1é', max_size=5))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(start, length, junk):
    try:
        data = read_observations(save(CLEAN[:start] + junk + CLEAN[start + length :]))
    except InputError as error:
        assert "obs.csv" in str(error)
    else:
        assert np.isfinite(data.coords).all() and np.isfinite(data.values).all()
