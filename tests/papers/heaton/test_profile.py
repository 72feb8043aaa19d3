"""SPDE's profile in the range, and which of the study's runs count."""

import numpy as np
import pandas as pd
import pytest
from project import config

import krigbench
from krigbench.data import files
from krigbench.data.example import example_field
from krigbench.papers.heaton.profile import Profile
from krigbench.papers.heaton.profile_fits import fit_profile
from krigbench.studies.expand import plan_study


@pytest.mark.parametrize(("width", "implied"), [(6.0, 0.1 * 2**0.5), (9.5, None), (np.nan, None)])
def test_the_implied_range_is_read_from_the_published_width_and_never_extrapolated(width, implied):
    points = pd.DataFrame({"range": [0.05, 0.1, 0.2, 0.4], "width": [3.0, 5.0, 7.0, 9.0]})
    assert Profile(points, 0.1, 0.4, width, 1.0).implied == pytest.approx(implied)


def test_the_profile_peaks_at_the_estimate_and_ends_at_the_authors_start(tmp_path):
    field = example_field((20, 14))
    model = krigbench.method("spde", range_prior=(2.0, 10.0)).fit(field.coords, field.values)
    train, sites, main, means, fits = (tmp_path / name for name in "abcde")
    files.write_table(train, {"x": field.coords[:, 0], "y": field.coords[:, 1], "value": field.values})
    files.write_table(sites, {"x": field.sites[:, 0], "y": field.sites[:, 1]})
    estimate = model.parameters["range"]
    files.write_record(main, {"settings": model.settings.model_dump(), "parameters": {"range": estimate}})

    fit_profile(train, sites, main, means, fits)
    points, whole = pd.DataFrame(files.read_record(fits)["points"]), model.predict(field.sites)
    assert points["range"].iloc[[1, -1]].tolist() == pytest.approx([estimate, 2.0])
    assert points["log_likelihood"].idxmax() == 1
    assert files.read_table(means)["1"] == pytest.approx(whole.mean, abs=0.02)
    assert points["width"][1] == pytest.approx(3.92 * whole.sd.mean(), rel=0.02)


def test_only_derived_runs_count_as_the_authors_procedure():
    runs = plan_study(config(), "heaton").own_runs
    kinds = {(run.method, run.variant, run.counts_as) for run in runs if run.counts_as != "nothing"}
    assert {kind for kind in kinds if kind[1:] != ("main", "estimated")} == {
        *((method, "as_run", "procedure") for method in ("frk", "partition", "spde", "tapering")),
        *((method, "as_run", "reconstruction") for method in ("mra", "predictive_process")),
        ("spde", "long_range", "reconstruction"),
    }
