"""A saved model predicts as it did, in every later version, and a damaged one is named."""

import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import COORDS, SETTINGS, fitted

import krigbench
from krigbench import InputError

pytestmark = pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
SAVED = Path(__file__).with_name("saved")
SITES = [[0.5, 0.5], [0.0, 1.1], [9.0, 9.0]]


def results(model):
    found = model.predict(SITES), model.predict(SITES, block=0.1), model.leave_one_out()
    return np.concatenate(
        [np.ravel([p.mean, p.sd, p.quantile(0.9)]) for p in found] + [model.simulate(SITES)[0]]
    )


@pytest.mark.parametrize("name", SETTINGS)
def test_a_loaded_model_gives_identical_results_and_saves_the_same_file(name, tmp_path):
    model, notes = fitted(name), {"value": "zinc", "array": ["x", "y"]}
    model.save(tmp_path / "first", notes)
    loaded = krigbench.load(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert (loaded.notes, loaded.parameters, repr(loaded)) == (notes, model.parameters, repr(model))
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    np.testing.assert_array_equal(results(loaded), results(model))


def test_averaged_replicates_and_constant_values_survive(tmp_path):
    for values in np.r_[np.nan, np.arange(9.0)], np.ones(10):
        model = krigbench.method("exact", nugget=0).fit(np.tile(COORDS[:5], (2, 1)), values)
        model.save(tmp_path / "model")
        np.testing.assert_array_equal(results(krigbench.load(tmp_path / "model")), results(model))


@pytest.mark.parametrize("file", [f"{name}_1.krig" for name in SETTINGS])
def test_a_model_of_an_earlier_version_predicts_as_it_did(file):
    model = krigbench.load(SAVED / file)
    sites = pd.DataFrame(model.notes["sites"])
    found = model.predict(sites[["lat", "lon"]], sites)
    np.testing.assert_allclose([found.mean, found.sd, *found.interval()], model.notes["expected"], rtol=1e-6)


def rewritten(path, changes, compression=zipfile.ZIP_STORED):
    """The example of `vecchia`, with each of some members passed through a function."""
    with zipfile.ZipFile(SAVED / "vecchia_1.krig") as old, zipfile.ZipFile(path, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name, bytes)(old.read(name)))
    return path


def as_npy(array):
    np.save(content := io.BytesIO(), array)
    return lambda _: content.getvalue()


def with_keys(**keys):
    return lambda text: json.dumps(json.loads(text) | keys)


@pytest.mark.parametrize(
    ("member", "change", "cause"),
    [
        ("model.json", with_keys(version=2), "upgrade krigbench"),
        ("model.json", with_keys(method="os.system"), "unknown method"),
        ("model.json", with_keys(state={}), "it lacks 'scales'"),
        ("model.json", with_keys(settings={"neighbors": -1}), "neighbors"),
        ("model.json", lambda _: "[" * 10**5, "recursion"),
        ("data/values.npy", as_npy(np.array([print], object)), "of the type object"),
        (
            "data/values.npy",
            lambda old: old.replace(b"(100,), }      ", b"(10000000000,)}"),
            "cannot reshape",
        ),
        ("data/values.npy", as_npy(np.full(100, np.nan)), "NaN"),
        ("data/row_of.npy", as_npy(np.arange(101)), "rows do not match"),
        ("state/local/steps.npy", as_npy(np.zeros((1, 1, 3))), "shape"),
    ],
)
def test_a_wrong_part_is_named(member, change, cause, tmp_path):
    with pytest.raises(InputError, match=rf"wrong\.krig .*{cause}"):
        krigbench.load(rewritten(tmp_path / "wrong.krig", {member: change}))


def test_a_file_that_could_swell_or_is_no_model_is_refused(tmp_path):
    (tmp_path / "text").write_text("x,y\n")
    packed = rewritten(tmp_path / "packed", {}, zipfile.ZIP_DEFLATED)
    for path in packed, tmp_path / "text", tmp_path / "absent", tmp_path:
        with pytest.raises(InputError, match=re.escape(str(path))):
            krigbench.load(path)


@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_any_damage_is_named_or_changes_nothing(tmp_path_factory, place, cut):
    content, folder = bytearray((SAVED / "exact_1.krig").read_bytes()), tmp_path_factory.mktemp("damage")
    krigbench.load(SAVED / "exact_1.krig").save(folder / "sound")
    content[position := int(place * len(content))] ^= 0x55
    (folder / "damaged").write_bytes(content[:position] if cut else content)
    try:
        krigbench.load(folder / "damaged").save(folder / "again")
    except InputError as error:
        assert "damaged is damaged" in str(error)
    else:
        assert (folder / "again").read_bytes() == (folder / "sound").read_bytes()


def test_notes_that_are_not_plain_are_refused(tmp_path):
    with pytest.raises(InputError, match="notes must be"):
        fitted("exact").save(tmp_path / "model", {"model": object()})
