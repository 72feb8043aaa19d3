import time
from itertools import product

import numpy as np
import pandas as pd
import pytest
from project import config

from krigbench.methods.rbk import ReducedBasisKriging
from krigbench.papers.rbk.claims import measure_simulation
from krigbench.papers.rbk.schema import ESTIMATORS, PAPER_EM, PAPER_FULL_EM, REDUCED
from krigbench.papers.rbk.simulation import run_batch

STUDY = config().studies["rbk"]


def test_the_papers_estimators_run_at_the_papers_bandwidths():
    design = STUDY.demo_design.model_copy(update={"knots": [{"knots_across": 5}], "bandwidths": [1.0, 1.5]})
    fits = pd.DataFrame(run_batch(design, 1.0, 1))
    mspe = fits.set_index([np.array(ESTIMATORS)[fits["estimator"].astype(int)], "bandwidth"])["mspe"]
    assert set(mspe.index) == {*product(ESTIMATORS, [1.5]), (REDUCED, 1.0), (PAPER_EM, 1.0)}
    assert mspe["em_identity", 1.5] == pytest.approx(mspe[PAPER_EM, 1.5])
    assert fits["cpu_seconds"].notna().all()


def test_every_fit_is_charged_for_the_eigendecomposition_that_it_shares(monkeypatch):
    """Only a decomposition moves the clocks."""
    calls, decompose = [], ReducedBasisKriging.decompose
    counted = staticmethod(lambda gram: calls.append(1) or decompose(gram))
    monkeypatch.setattr(ReducedBasisKriging, "decompose", counted)
    monkeypatch.setattr(time, "process_time", lambda: 1e3 * len(calls))
    small = {"knots": [{"knots_across": 5}], "bandwidths": [1.0, 1.5], "grids": [20, 30]}
    design = STUDY.demo_design.model_copy(update=small | {"noise_variances": [0, 0.1, 0.4]})
    fits = pd.DataFrame(run_batch(design, 1.0, 1))
    decomposes = np.array([not ESTIMATORS[int(each)].endswith("_dense") for each in fits["estimator"]])
    assert np.array_equal(np.round(fits["cpu_seconds"] / 1e3), decomposes)
    assert 3 * len(calls) == decomposes.sum()
    alone = run_batch(design.model_copy(update={"noise_variances": [0.4]}), 1.0, 1)
    assert np.array_equal(alone["mspe"], fits["mspe"][fits["noise"] == 0.4])


@pytest.fixture
def fits():
    """A made-up race, in which the paper's EM takes twice as long as the reduced estimator, and ours half."""
    spent = {REDUCED: 1, PAPER_EM: 2, PAPER_FULL_EM: 8, "em_identity": 0.5}
    cells = product([1], [0], [50, 200], [23, 77], [0.5, 1.0, 1.5], spent)
    fits = pd.DataFrame(cells, columns=["smoothness", "noise", "grid", "knots", "bandwidth", "estimator"])
    return fits.assign(cpu_seconds=fits["estimator"].map(spent), mspe=1 / fits["bandwidth"])


def test_speed_is_judged_against_the_papers_em(fits):
    measured = measure_simulation(fits)
    names = "reduced_is_faster", "identity_is_faster", "reduced_against_our_em"
    assert [measured[name] for name in names] == pytest.approx([0.5, 0.25, 2])
    assert set(measured) == {name for name, claim in STUDY.claims.items() if claim.dataset == "simulation"}


@pytest.mark.parametrize(("bandwidth", "worst"), [(0.5, 0.5), (1.0, 5)])
def test_only_the_papers_own_exception_is_excused(fits, bandwidth, worst):
    fits.loc[(fits["estimator"] == REDUCED) & (fits["bandwidth"] == bandwidth), "cpu_seconds"] = 10
    assert measure_simulation(fits)["reduced_is_never_slower"] == pytest.approx(worst)


def test_a_win_with_many_knots_does_not_hide_a_loss_with_few(fits):
    full = fits["estimator"] == PAPER_FULL_EM
    fits.loc[full, "mspe"] *= fits["knots"].map({23: 0.5, 77: 10})
    assert measure_simulation(fits)["identity_is_never_less_accurate"] == pytest.approx(2)
