"""The factorial simulation of Pazdernik et al., in batches, since each fit takes milliseconds.

A batch keeps scores rather than predictions, which would run to gigabytes a replicate.
"""

import gc
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import matern
from krigbench.data.files import Columns, write_table
from krigbench.data.simulate import gaussian_field, grid_coords
from krigbench.errors import KrigbenchWarning
from krigbench.evaluation.fitting import compile_kernels
from krigbench.evaluation.meter import stopwatch
from krigbench.papers.rbk.schema import ESTIMATORS, PAPER_EM, REDUCED, BasisDesign
from krigbench.registry import method_class

COLUMNS = (
    *("smoothness", "replicate", "grid", "noise", "estimator", "bandwidth"),
    *("knots", "mspe", "seconds", "cpu_seconds", "estimation_seconds", "converged"),
)


def write_replicate(design: str, replicate: str, fits: list[Path]) -> None:
    """The job of rule `basis_design`, with a file for each smoothness."""
    compile_kernels("rbk")
    parsed = BasisDesign.model_validate_json(design)
    for smoothness, path in zip(parsed.ranges, fits, strict=True):
        write_table(path, run_batch(parsed, smoothness, int(replicate)))


def draw(design: BasisDesign, smoothness: float, across: int, replicate: int) -> tuple[Floats, ...]:
    """All cells and the field there; then the observed places, the field there, and unit noise."""
    rng = np.random.default_rng([design.seed, round(100 * smoothness), across, replicate])
    shape, step = (across, across), (1 / (across - 1),) * 2
    field = gaussian_field(
        shape, step, lambda h: matern(h, design.ranges[smoothness], smoothness), rng
    ).ravel()
    cells, seen = grid_coords(shape, (0, 0), step), rng.choice(field.size, design.observations, replace=False)
    return np.ascontiguousarray(cells), field, cells[seen], field[seen], rng.standard_normal(len(seen))


def run_batch(design: BasisDesign, smoothness: float, replicate: int) -> Columns:
    """A row for each fit. Its error is measured against the noise-free field at every cell.

    `cpu_seconds` covers estimation and prediction, as the paper's times do. Other jobs do not lengthen it.
    The noise levels share an eigendecomposition, and each fit is charged all the time that it took.
    """
    rows = []
    kriging: Any = method_class("rbk")
    for across in design.grids:
        cells, field, coords, signal, unit_noise = draw(design, smoothness, across, replicate)
        fits = [(*fit, _Shared(kriging.decompose)) for fit in _fits(design)]
        for noise, (estimator, settings, shared) in product(design.noise_variances, fits):
            model = kriging(**settings)
            model.decompose = shared
            with _undisturbed(), stopwatch() as elapsed:
                mean = model.fit(coords, signal + np.sqrt(noise) * unit_noise).predict(cells).mean
            cell = smoothness, replicate, across, noise, estimator, settings["bandwidth"]
            wall, cpu = shared.take_spared()
            spent = elapsed.seconds + wall, elapsed.cpu_seconds + cpu, model.estimation_seconds + wall
            error = mean - field
            rows.append(
                (*cell, model.parameters["knots"], error @ error / len(error), *spent, model.converged)
            )
    return dict(zip(COLUMNS, np.array(rows, float).T.copy(), strict=True))


class _Shared:
    """A function of a matrix that repeats its last result for the same matrix, and counts the time spared."""

    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self._function, self._matrix, self._spared = function, np.empty(0), np.zeros(2)

    def __call__(self, matrix: Floats) -> Any:
        if np.array_equal(matrix, self._matrix):
            self._spared += self._cost
        else:
            wall, cpu = time.perf_counter(), time.process_time()
            self._matrix, self._result = matrix, self._function(matrix)
            self._cost: tuple[float, float] = time.perf_counter() - wall, time.process_time() - cpu
        return self._result

    def take_spared(self) -> Floats:
        """The wall and CPU seconds spared since they were last taken."""
        spared, self._spared = self._spared, np.zeros(2)
        return spared


@contextmanager
def _undisturbed() -> Iterator[None]:
    # A garbage collection outlasts many fits, and falls on the same one in every replicate.
    gc.disable()
    try:
        # The design includes bad bases on purpose. Whether each fit converged is kept.
        with warnings.catch_warnings(action="ignore", category=KrigbenchWarning):
            yield
    finally:
        gc.enable()


def _fits(design: BasisDesign) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each fit's position in `ESTIMATORS`, and its settings."""
    for knots, bandwidth, name in product(design.knots, design.bandwidths, ESTIMATORS):
        if name in (REDUCED, PAPER_EM) or bandwidth == design.full_bandwidth:
            estimator = name.removesuffix("_dense")
            algebra = "diagonal" if name == estimator else "dense"
            chosen = {"bandwidth": bandwidth, "estimator": estimator, "em_algebra": algebra}
            yield ESTIMATORS.index(name), design.settings | knots | chosen
