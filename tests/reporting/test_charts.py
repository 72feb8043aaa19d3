import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.text import Text

from krigbench.evaluation import bootstrap, calibration
from krigbench.prediction import Prediction
from krigbench.reporting import charts
from krigbench.reporting.line_labels import label_lines
from krigbench.reporting.style import method_style

ODD_NAME = r"_my $\method$"


def test_charts_draw_the_tables_in_each_methods_colour_and_keep_names_as_text():
    rng = np.random.default_rng(0)
    coords, truth = rng.uniform(size=(200, 2)), rng.normal(size=200)
    predictions = {ODD_NAME: Prediction(truth + 2, np.ones(200)), "spde": Prediction(truth + 1, np.ones(200))}
    figure = Figure()
    ranks, curves, times = figure.subplots(3)

    charts.ranking(ranks, bootstrap.rank(coords, truth, predictions, draws=50).table, "mae", "m")
    assert ranks.get_yticklabels()[0].get_text() == "spde"
    assert ranks.yaxis_inverted()
    np.testing.assert_allclose([line.get_xdata()[0] for line in ranks.lines], [1, 1, 2, 2])
    assert ranks.lines[0].get_color() == method_style("spde")["color"]

    charts.calibration(curves, calibration.coverage(truth, predictions, [0.5, 0.9]))
    charts.legend_beside(curves)
    np.testing.assert_allclose(curves.lines[1].get_ydata(), [-0.5, 0.1])
    assert len(curves.get_legend().get_texts()) == 2

    runs = pd.DataFrame({"name": ["a", "a", "b", "c"], "seconds": [1, 4, 2, 9], "crps": [3, 1, 5, np.nan]})
    charts.accuracy_against_time(times, runs, "crps")
    assert times.lines[-1].get_xydata().tolist() == [[1, 3], [4, 1], [4, 1]]
    figure.savefig(io.BytesIO(), dpi=20)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5)), min_size=1, max_size=8))
def test_frontier_holds_exactly_the_unbeaten_runs(runs):
    unbeaten = [not any(o != run and o[0] <= run[0] and o[1] <= run[1] for o in runs) for run in runs]
    assert charts.on_frontier(*np.array(runs, dtype=float).T).tolist() == unbeaten


def test_labels_of_crowded_points_stay_inside_and_apart():
    axes = Figure(figsize=(6, 4)).subplots()
    for number, point in enumerate(np.random.default_rng(0).normal(size=(14, 2))):
        axes.plot(*point, marker="o", label=f"Method {number}")
    label_lines(axes)
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in axes.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 14
    assert all(axes.get_window_extent().count_contains(box.corners()) == 4 for box in boxes)
