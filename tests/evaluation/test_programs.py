import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from krigbench import FitError, InputError
from krigbench.data import files
from krigbench.evaluation.programs import fit_program, read_csv_predictions

# Answers with each site's x, after taking the memory that it is told to.
ECHO = """
import os, sys
train, sites, predictions, *settings = sys.argv[1:]
settings = dict(word.split("=", 1) for word in settings)
ballast = b"x" * (int(settings["megabytes"]) << 20)
print(open(train).readline().strip(), os.environ["OMP_NUM_THREADS"], settings["label"])
open(predictions, "w").write(open(sites).read().replace("x,y", "mean,y"))
"""
X = np.array([0.1, 1 / 3, -2e-17])


def run(folder, command, settings=None, **options):
    files.write_table(folder / "train", {"x": X, "y": X, "value": X, "cover": X})
    files.write_table(folder / "sites", {"x": X, "y": X, "cover": X})
    paths = {name: folder / name for name in ("train", "sites", "predictions", "scratch")}
    return fit_program("mine", command, settings or {}, **paths, **options)


def python(code):
    return [sys.executable, "-S", "-c", code]


@pytest.mark.parametrize("megabytes", [0, 200])
def test_a_program_gets_its_inputs_and_is_charged_only_its_own_memory(tmp_path, capsys, megabytes):
    record = run(tmp_path, python(ECHO), {"megabytes": megabytes, "label": "it's $HOME; a=b"}, threads=3)
    assert "x,y,value,cover 3 it's $HOME; a=b" in capsys.readouterr().out
    assert megabytes < record["peak_mb"] < megabytes + 40
    np.testing.assert_array_equal(files.read_predictions(tmp_path / "predictions", 3).mean, X)
    assert not (tmp_path / "scratch").exists()


@pytest.mark.parametrize(
    ("command", "limit", "error", "cause"),
    [
        (["no-such-program"], None, InputError, "mine needs the program no-such-program"),
        (python("pass"), None, InputError, "did not write .*predictions.csv"),
        (python("raise SystemExit('singular model')"), None, FitError, "status 1 .*singular model"),
        (python("import signal; signal.pause()"), 0.2, FitError, "stopped after 0.2 s"),
    ],
)
def test_a_failure_is_explained(tmp_path, command, limit, error, cause):
    with pytest.raises(error, match=cause):
        run(tmp_path, command, time_limit=limit)
    assert not (tmp_path / "predictions").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mean,sd\n1,1\n", "has 1 rows, but there are 2 sites"),
        ("mean,sd\n", "has 0 rows"),
        ("", "No columns"),
        ("mean,sd\n1,1\nNaN,1\n", "mean is 'NaN' in row 2"),
        ("mean,sd\n1,NA\n2,NA\n", "sd is 'NA' in row 1"),
        ("mean,sd\n1,1\n2\n", "sd is '' in row 2"),
        ("mean,sd\n1,1\n2,-0.5\n", "sd is -0.5 in row 2"),
        ("mean,sd\nInf,1\n2,1\n", "mean is inf in row 1"),
        ("pred,sd\n1,1\n2,1\n", "lacks the column 'mean'; its header has 'pred', 'sd'"),
    ],
)
def test_bad_predictions_are_refused_by_name(tmp_path, text, cause):
    (path := tmp_path / "mine.csv").write_text(text)
    with pytest.raises(InputError, match=f"mine.csv.*{cause}"):
        read_csv_predictions(path, 2)


@given(arrays(float, (4, 2), elements=st.floats(0, 1e300)))
def test_a_file_with_row_names_as_r_writes_them_is_read_exactly(tmp_path_factory, numbers):
    rows = [f'"{row}",{mean!r},{sd!r}' for row, (mean, sd) in enumerate(numbers.tolist())]
    (path := tmp_path_factory.mktemp("r") / "p.csv").write_text("\n".join(['"","mean","sd"', *rows]))
    prediction = read_csv_predictions(path, 4)
    np.testing.assert_array_equal(np.c_[prediction.mean, prediction.sd], numbers)
