"""Classes, and columns that are known by name."""

import numpy as np
import pandas as pd
import pytest

import krigbench
from krigbench import InputError, KrigbenchWarning

RNG = np.random.default_rng(0)
COORDS, CODES = RNG.random((60, 2)) * [1, 3], np.tile([1, 2, 2, 5], 15)
VALUES = np.sin(3 * COORDS[:, 0]) + 4 * (CODES == 2) + RNG.normal(0, 0.1, 60)
WORDS = np.array(["", "clay", "sand", "", "", "peat"])[CODES]


def fit(covariates=None, coords=COORDS, values=VALUES):
    return krigbench.method("exact", variance=1, range=0.5, nugget=0.01).fit(coords, values, covariates)


@pytest.mark.parametrize(
    ("given", "at_sites"),
    [
        ({"soil": WORDS}, {"soil": list(WORDS[:4])}),
        (WORDS.tolist(), WORDS[:4]),
        (pd.DataFrame({"soil": WORDS}), pd.Series(WORDS[:4], name="soil")),
        ({"soil": pd.Categorical(CODES)}, {"soil": CODES[:4].astype(float)}),
        (pd.Series(CODES, dtype="category"), CODES[:4]),
    ],
)
def test_each_class_gets_its_own_effect(given, at_sites):
    indicators = np.column_stack([CODES == 1, CODES == 5])
    expected = fit(indicators).predict(COORDS[:4] + 0.01, indicators[:4])
    np.testing.assert_allclose(fit(given).predict(COORDS[:4] + 0.01, at_sites).mean, expected.mean)


def test_effects_are_named_and_measured_against_the_commonest_class():
    found = fit({"soil": WORDS}).parameters["coefficients"]
    assert [found["soil=clay"], found["soil=peat"]] == pytest.approx([-4, -4], abs=0.2)


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("caly", "row 1 has no training data.*did you mean 'clay'"),
        (None, "row 1 .* missing"),
        (np.nan, "missing"),
    ],
)
def test_a_class_that_cannot_be_served_is_named(label, message):
    with pytest.raises(InputError, match=message):
        fit({"soil": WORDS}).predict(COORDS[:2], {"soil": ["sand", label]})


def test_names_of_places_and_numbers_with_a_stray_word_are_not_classes():
    with pytest.raises(InputError, match="60 classes in 60 rows"):
        fit({"site": [f"well {row}" for row in range(60)]})
    with pytest.raises(InputError, match="must be numbers"):
        fit({"height": ["n/a", *map(str, CODES[1:])]})


def test_named_coordinates_are_matched_by_name():
    frame = pd.DataFrame(COORDS, columns=["east", "north"])
    model = fit(coords=frame)
    np.testing.assert_array_equal(model.predict(frame[["north", "east"]]).mean, model.predict(COORDS).mean)


@pytest.mark.parametrize("code", [-99.9, -99, -999.99, 9999.9, -32768])
def test_a_code_for_missing_data_is_named(code):
    with pytest.warns(KrigbenchWarning, match=f"the value {code:g} .* looks like a code"):
        fit(values=np.r_[code, VALUES[1:]])
