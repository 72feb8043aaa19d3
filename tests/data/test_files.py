import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from krigbench import InputError, Prediction
from krigbench.atomic import atomic_folder, atomic_path
from krigbench.data import files


@given(arrays(float, (3, 5), elements=st.floats(0, 1e12)), st.booleans())
def test_predictions_come_back_as_written(tmp_path_factory, columns, has_sd):
    path = tmp_path_factory.mktemp("files") / "p.parquet"
    written = Prediction(columns[0], columns[1] if has_sd else None, None, (-columns[2], columns[2]))
    files.write_predictions(path, written)
    np.testing.assert_equal(vars(files.read_predictions(path, 5)), vars(written))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"mean": [1.0]}, "has 1 rows, but there are 2 sites"),
        ({"mean": [1.0, np.nan]}, "mean is nan in row 2"),
        ({"mean": [1.0, 2.0], "sd": [-1.0, 1.0]}, "sd is -1.0 in row 1"),
        ({"sd": [1.0, 1.0]}, "lacks the column 'mean'"),
    ],
)
def test_bad_predictions_are_refused_by_name(tmp_path, columns, cause):
    files.write_table(tmp_path / "p.parquet", columns)
    with pytest.raises(InputError, match=f"p.parquet.*{cause}"):
        files.read_predictions(tmp_path / "p.parquet", 2)


def test_damage_is_noticed(tmp_path):
    files.write_table(path := tmp_path / "t.parquet", {"x": np.random.default_rng(0).random(1000)})
    whole = path.read_bytes()
    for damaged in (whole[:-20], whole[:500] + bytes(8) + whole[508:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"cannot read .*t\.parquet"):
            files.read_table(path)


def test_files_from_a_newer_version_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(files, "FORMAT_VERSION", files.FORMAT_VERSION + 1)
        files.write_table(tmp_path / "t.parquet", {"x": [1.0]})
        files.write_record(tmp_path / "r.json", {})
    for read, name in ((files.read_table, "t.parquet"), (files.read_record, "r.json")):
        with pytest.raises(InputError, match="newer krigbench"):
            read(tmp_path / name)


@pytest.mark.parametrize(("atomic", "inside"), [(atomic_path, ""), (atomic_folder, "file")])
def test_a_failed_write_keeps_the_old_output_and_leaves_no_other(tmp_path, atomic, inside):
    for content in ("first", "second"):
        with atomic(tmp_path / "out") as path:
            (path / inside).write_text(content)
    with pytest.raises(OSError, match="disk full"), atomic(tmp_path / "out") as path:
        (path / inside).write_text("half")
        raise OSError("disk full")
    assert [found.name for found in tmp_path.iterdir()] == ["out"]
    assert (tmp_path / "out" / inside).read_text() == "second"
