"""Set-up and checks for methods that are exact kriging under a covariance of their own."""

import dense
import numpy as np
import pytest

import krigbench


def fitter(name, usual_field):
    def fit(field=usual_field, **given):
        return krigbench.method(name, **given).fit(field.coords, field.values)

    return fit


def assert_is_kriging(model, field, sites, joint, nugget, atol):
    """`joint` is the latent covariance of the data, then the sites. Returns the trend's coefficients."""
    n, points = len(field.values), np.vstack([field.coords, sites])
    covariance, design = joint[:n, :n] + nugget * np.eye(n), np.column_stack([np.ones(len(points)), points])
    mean, variance = dense.universal_kriging(
        covariance, joint[:n, n:], joint.diagonal()[n:], design[:n], design[n:], field.values
    )
    prediction = model.predict(sites)
    np.testing.assert_allclose(prediction.mean, mean, atol=atol)
    np.testing.assert_allclose(prediction.latent_sd**2, variance, atol=atol)
    np.testing.assert_allclose(prediction.sd**2, variance + nugget, atol=atol)
    expected = dense.log_likelihood(covariance, design[:n], field.values)
    assert model.parameters["log_likelihood"] == pytest.approx(expected)
    return dense.gls(covariance, design[:n], field.values)


def assert_is_maximum(fitted, fixed, held, refit):
    best = {name: fitted[name] for name in fixed}
    for name in fixed:
        if name in held:
            assert best[name] == fixed[name]
            continue
        for factor in (0.85, 1.15):
            moved = refit(best | {name: factor * best[name]})
            assert moved.parameters["log_likelihood"] < fitted["log_likelihood"]
