from contextlib import contextmanager

import numpy as np
import pytest

import krigbench
from krigbench import InputError
from krigbench.data import files
from krigbench.data.example import example_field
from krigbench.errors import ConvergenceWarning, warn
from krigbench.evaluation import meter
from krigbench.evaluation.fitting import fit_files, fit_sweep, sweeps
from krigbench.methods.kryging.bootstrap import Bootstrap
from krigbench.methods.kryging.toeplitz import Toeplitz

pytestmark = [
    pytest.mark.xdist_group("kryging"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

FIELD = example_field((18, 11), hidden=0.25, nugget=0.3, seed=3)
START = {"estimator": "start", "start_ranges": [0.05], "bootstrap": 3}
CLOCKS = ("fit_seconds", "predict_seconds", "cpu_seconds", "compile_seconds", "shared_seconds", "peak_mb")


def write_data(folder, values=FIELD.values):
    paths = folder / "train.parquet", folder / "sites.parquet"
    files.write_table(paths[0], {"x": FIELD.coords[:, 0], "y": FIELD.coords[:, 1], "value": values})
    files.write_table(paths[1], {"x": FIELD.sites[:, 0], "y": FIELD.sites[:, 1]})
    return paths


def together_and_alone(folder, settings, values=FIELD.values, threads=1):
    """The records of both, after a check that the predictions are the same."""
    data, paths = write_data(folder, values), [folder / f"{i}.parquet" for i in range(len(settings))]
    together, alone = fit_sweep("kryging", settings, *data, paths, threads), []
    for each, path in zip(settings, paths, strict=True):
        alone.append(fit_files("kryging", each, *data, folder / "alone.parquet", 1))
        assert path.read_bytes() == (folder / "alone.parquet").read_bytes()
    return together, alone


def test_runs_are_grouped_only_where_the_work_is_the_same():
    settings = [
        {"order": 20},
        {"order": 20, "seed": 1},
        {"seed": 0},
        *({**START, "order": order} for order in (5, 9)),
        {"order": 0},
    ]
    assert sweeps("kryging", settings) == [[0, 2], [1], [3, 4], [5]]
    for apart in ({"estimator": "profile"}, {"estimator": "start"}, {"reorthogonalize": True}):
        assert sweeps("kryging", [{**apart, "order": 5}, {**apart, "order": 9}]) == [[0], [1]]
    assert sweeps("exact", [{}, {}]) == [[0], [1]] and sweeps("exact", []) == []


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({**START, "exact_nugget": False}, FIELD.values),
        ({"trend": "linear", "grid": 12, "transform": "log", "bootstrap": 3}, FIELD.values),
        ({}, np.ones(len(FIELD.values))),
    ],
)
def test_each_run_of_a_sweep_is_that_run_alone(tmp_path, given, values):
    settings = [{**given, "order": order} for order in (30, 4, 900, 30, 500)]
    for shared, alone in zip(*together_and_alone(tmp_path, settings, values, threads=2), strict=True):
        assert shared.keys() - alone.keys() == {"shared_seconds"}
        assert all(shared[key] == alone[key] for key in alone.keys() - {*CLOCKS, "threads"})


def test_each_run_is_charged_the_work_that_it_does_alone(tmp_path, monkeypatch):
    """The clock counts products with the covariance."""
    products, multiply = [], Toeplitz.__call__

    @contextmanager
    def stopwatch():
        elapsed, before = meter.Elapsed(), len(products)
        yield elapsed
        elapsed.seconds = elapsed.cpu_seconds = len(products) - before

    monkeypatch.setattr(Toeplitz, "__call__", lambda *given: products.append(1) or multiply(*given))
    monkeypatch.setattr(meter, "stopwatch", stopwatch)
    together, alone = together_and_alone(tmp_path, [{**START, "order": order} for order in (9, 2, 5)])
    for key in ("fit_seconds", "cpu_seconds"):
        assert [run[key] for run in together] == [run[key] for run in alone] == [4 * 11, 4 * 4, 4 * 7]
    assert len(products) - 4 * (11 + 4 + 7) == 4 * (10 + 3)


def test_a_warning_stays_with_the_run_that_gave_it(tmp_path, monkeypatch):
    errors, calls = Bootstrap.errors, iter(range(3))

    def doubtful(*given):
        if next(calls) == 1:
            warn("doubt", ConvergenceWarning)
        return errors(*given)

    monkeypatch.setattr(Bootstrap, "errors", doubtful)
    settings, paths = [{**START, "order": order} for order in (2, 5, 9)], [tmp_path / "out.parquet"] * 3
    records = fit_sweep("kryging", settings, *write_data(tmp_path), paths, 1)
    assert [(run["converged"], run["warnings"]) for run in records] == [
        (True, []),
        (False, ["doubt"]),
        (True, []),
    ]


def test_what_one_pass_cannot_serve_is_refused(tmp_path):
    with pytest.raises(InputError, match="one group"):
        fit_sweep("kryging", [{}, {"seed": 1}], *write_data(tmp_path), [tmp_path / "a", tmp_path / "b"], 1)
    for name, levels in (("exact", [1, 2]), ("kryging", [9, 5])):
        with pytest.raises(InputError, match="in stages"):
            next(krigbench.method(name).fit_stages(levels, FIELD.coords, FIELD.values))
