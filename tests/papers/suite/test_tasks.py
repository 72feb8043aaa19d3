"""The study's splits, and whether its config says what it means to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from project import config
from scipy.spatial import KDTree

import krigbench
from krigbench.data.build import build_split
from krigbench.data.files import coords_of
from krigbench.data.sources import mirror_folder
from krigbench.papers.suite import splits
from krigbench.papers.suite.readers import Table
from krigbench.papers.suite.schema import Survey
from krigbench.studies.expand import plan_study

PLAN = plan_study(config(), "suite")


def survey(**given):
    return Survey(kind="survey", source="demo", title="T", family="F", units="", rows=0, sites=0, **given)


def table(seed, stretch=(1, 1), test=None):
    x, y, value, height = np.random.default_rng(seed).uniform(size=(4, 200))
    return Table({"x": stretch[0] * x, "y": stretch[1] * y, "value": value, "height": height}, test)


@given(st.integers(0, 99), st.sampled_from([((2, 1), "x"), ((1, 2), "y")]))
def test_a_side_is_the_far_quarter_of_the_longer_way_whatever_the_values(seed, shape):
    (stretch, axis), test = shape, np.arange(200) >= 80
    whole = table(seed, stretch, test)
    split = splits.divide(whole, survey(side=True), 1)
    assert len(split.train["value"]) == 60
    assert np.isin(split.train["value"], whole.columns["value"][~test]).all()
    assert split.train[axis].max() < split.truth[axis].min()
    assert len(split.truth[axis]) == np.sum(whole.columns[axis] >= split.truth[axis].min()) > 20
    assert list(split.sites) == ["x", "y", "height"]
    other = splits.divide(Table(whole.columns | {"value": np.zeros(200)}, test), survey(side=True), 1)
    np.testing.assert_array_equal(coords_of(other.sites), coords_of(split.sites))


def test_a_side_on_the_sphere_follows_distances_and_crosses_the_dateline():
    east, north = coords_of(table(0).columns).T
    every_row, longitude = np.ones(200, bool), (160 + 40 * east + 180) % 360 - 180
    for latitude, along in ((30 * north, east), (50 + 30 * north, north)):
        held = splits.far_side(np.column_stack([longitude, latitude]), every_row, on_sphere=True)
        np.testing.assert_array_equal(held, along > np.quantile(along, 0.75))


def test_folds_hold_each_row_out_once_and_data_with_no_test_set_need_a_rule():
    whole = table(1)
    held = [splits.divide(whole, survey(folds=3), fold).truth["value"] for fold in (1, 2, 3)]
    np.testing.assert_array_equal(np.sort(np.concatenate(held)), np.sort(whole.columns["value"]))
    with pytest.raises(krigbench.InputError, match="no published test set"):
        splits.divide(whole, survey(), 1)
    with pytest.raises(ValueError, match="either folds or side"):
        survey(folds=3, side=True)


def test_folds_may_differ_in_size_but_must_hold_the_declared_rows(monkeypatch):
    task = config().datasets["demo_survey"]
    split = build_split(task.model_copy(update={"rows": 81, "sites": 79}))
    monkeypatch.setattr(splits, "make_split", lambda *given: split)
    with pytest.raises(krigbench.InputError, match="declares 81 and 80"):
        build_split(task.model_copy(update={"rows": 81}))


def test_runs_get_only_the_geometry_and_the_truth_is_that_of_the_field():
    for run in PLAN.runs:
        task = config().datasets[run.dataset]
        if run.variant == "main":
            assert run.settings == ({"geometry": "sphere"} if task.geometry == "sphere" else {})
        elif run.variant == "true_covariance":
            assert task.true_parameters.items() <= run.settings.items()
            for name in task.files:
                variance, range_, smoothness = (float(f"{n[0]}.{n[1:]}") for n in name.split("_")[-4:-1])
                assert (task.variance, task.range, task.smoothness) == (variance, range_, smoothness)
                assert (task.nugget > 0) == ("nuggets" in name)


def test_a_method_is_left_out_only_of_the_global_data_that_it_declines():
    everywhere = coords_of(table(2, (360, 60)).columns)
    ran = {(run.method, run.dataset) for run in PLAN.runs}
    left_out = {(method, task) for method in PLAN.methods for task in PLAN.datasets} - ran
    assert {config().datasets[task].source for _, task in left_out} == {"argo"}
    for method in {method for method, _ in left_out}:
        with pytest.raises(krigbench.InputError, match="too much of the globe"):
            krigbench.method(method, geometry="sphere").fit(everywhere, everywhere[:, 1])


@pytest.mark.parametrize("name", PLAN.datasets)
def test_the_published_files_split_as_declared_with_no_test_site_among_the_data(name):
    task, folder = config().datasets[name], mirror_folder()
    if folder is None or not all((folder / file).exists() for file in task.downloads):
        pytest.skip(f"needs {task.downloads} in the folder that KRIGBENCH_DATA_MIRROR names")
    split = build_split(task, *(folder / file for file in task.downloads))
    assert all(np.isfinite(column).all() for column in (*split.train.values(), *split.sites.values()))
    assert not np.isin(coords_of(split.sites) @ [1, 1j], coords_of(split.train) @ [1, 1j]).any()
    if name == "suite_walker":
        # A grid that was read upside down would not agree with the samples beside its cells.
        nearest = KDTree(coords_of(split.sites)).query(coords_of(split.train))[1]
        assert np.corrcoef(split.truth["value"][nearest], split.train["value"])[0, 1] > 0.8
