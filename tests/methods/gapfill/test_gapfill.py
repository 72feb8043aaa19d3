from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import rankdata

import krigbench
from krigbench import UnsuitableDataError
from krigbench.methods.gapfill.quantile_line import quantile_line

pytestmark = [
    pytest.mark.xdist_group("gapfill"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

COMPACT = [(0, 0), (2, 0), (-2, 0), (0, 2), (0, -2)]
COMPACT += [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
AXES = [(0, 0)] + [shift for k in (-3, -2, -1, 1, 2, 3) for shift in ((k, 0), (0, k))]


def cloudy_image(seed, decimals=12):
    rng = np.random.default_rng(seed)
    image = (rng.normal(size=(16, 13)).cumsum(axis=0).cumsum(axis=1) / 3).round(decimals)
    image[rng.uniform(size=image.shape) < 0.1] = np.nan
    image[:8, 3:11] = np.nan
    return image


def fit(image, **chosen):
    seen = np.isfinite(image)
    return krigbench.method("gapfill", **chosen).fit(np.argwhere(seen), image[seen])


def plain_gapfill(image, cell, shifts, min_observed):
    rows, columns = np.indices(image.shape)
    stack = np.array(
        [image[np.clip(rows + i, 0, rows.max()), np.clip(columns + j, 0, columns.max())] for i, j in shifts]
    )
    ring = np.maximum(abs(rows - cell[0]), abs(columns - cell[1]))
    for radius in count(2):
        window = stack[:, ring <= radius]
        seen = np.isfinite(window)
        scores = np.full(13, np.nan)
        for a in range(13):
            overlaps = [(b, seen[a] & seen[b]) for b in range(13) if b != a]
            wins = [np.mean(window[a, both] > window[b, both]) for b, both in overlaps if both.any()]
            scores[a] = round(np.mean(wins), 12) if wins else np.nan
        if seen[0].sum() >= min_observed and seen.any(axis=1).sum() >= 4 and np.isfinite(scores[0]):
            break
    ranks = rankdata(scores, nan_policy="omit")
    box = next(box for reach in count() if np.isfinite(box := stack[:, ring <= reach]).sum() >= 3)
    levels = [
        np.mean(window[a, seen[a]] <= box[a, np.isfinite(box[a]), None])
        for a in range(13)
        if np.isfinite(box[a]).any()
    ]
    used = seen & np.isfinite(ranks)[:, None]
    x, y = ranks[np.nonzero(used)[0]], window[used]

    def line(level, at):
        intercept, slope = quantile_line(x, y, level, 0.5)
        return intercept + slope * at

    def limit(pick, tail):
        level = pick(np.mean(levels), np.quantile(levels, tail))
        return line(level, ranks[0]) if ranks[0] == pick(x) else np.quantile(line(level, x), tail)

    centre = line(np.mean(levels), ranks[0])
    clipped = np.clip(centre, np.nanmin(image), np.nanmax(image))
    return clipped, min(limit(min, 0.05), centre, clipped), max(limit(max, 0.95), centre, clipped)


@pytest.mark.parametrize(
    ("name", "shifts", "min_observed", "decimals"), [("compact", COMPACT, 2, 12), ("axes", AXES, 25, 1)]
)
def test_it_matches_the_plain_algorithm(name, shifts, min_observed, decimals):
    image = cloudy_image(0, decimals)
    gaps = np.vstack([np.argwhere(np.isnan(image)), [[-2, 1], [18, 15]]])
    prediction = fit(image, shifts=name, min_observed=min_observed).predict(gaps)
    expected = [plain_gapfill(image, gap, shifts, min_observed) for gap in gaps]
    np.testing.assert_allclose(
        np.column_stack([prediction.mean, *prediction.interval()]), expected, atol=1e-8
    )


def test_an_observed_cell_keeps_its_value():
    image = cloudy_image(1)
    prediction = fit(image).predict(np.argwhere(np.isfinite(image)))
    np.testing.assert_allclose(prediction.mean, image[np.isfinite(image)], atol=1e-12)
    assert not prediction.sd.any()


def test_a_linear_trend_is_removed_and_restored():
    image = cloudy_image(2)
    gaps = np.argwhere(np.isnan(image))
    tilted = image + np.tensordot([3.0, -2.0], np.indices(image.shape), 1)
    level, sloping = (fit(each, trend="linear").predict(gaps) for each in (image, tilted))
    np.testing.assert_allclose(sloping.mean, level.mean + gaps @ [3.0, -2.0], atol=1e-8)


def test_a_site_between_cells_is_declined():
    with pytest.raises(UnsuitableDataError, match=r"site 1 \(2.5, 4\).*vecchia"):
        fit(cloudy_image(0)).predict([[2, 4], [2.5, 4]])


def test_a_window_that_cannot_be_satisfied_stops_at_the_whole_grid():
    image = cloudy_image(3)
    greedy, whole = fit(image, min_observed=10**6), fit(image, window_radius=20)
    assert greedy.predict([[4, 6]]).mean == whole.predict([[4, 6]]).mean


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), decimals=st.sampled_from([0, 12]))
def test_predictions_lie_within_the_data_and_within_their_intervals(seed, decimals):
    image = cloudy_image(seed, decimals)
    prediction = fit(image).predict(np.argwhere(np.isnan(image)))
    lower, upper = prediction.interval()
    assert (
        np.nanmin(image) - 1e-9 <= prediction.mean.min() <= prediction.mean.max() <= np.nanmax(image) + 1e-9
    )
    assert ((lower <= prediction.mean) & (prediction.mean <= upper)).all()
