"""The debiased Whittle likelihood with gaps (Guillaumin, Sykulski, Olhede and Simons 2022)."""

import numpy as np
from scipy import fft

from krigbench.arrays import Floats
from krigbench.methods.kryging.lattice import Correlation, choose_grid, positions
from krigbench.threads import thread_count

# Scattered points are counted in cells this much finer than their spacing, so that few share one.
CELLS_EACH = 4


class Periodogram:
    """The periodogram of residuals summed by cell, and its expectation given where the data lie."""

    def __init__(self, coords: Floats, residuals: Floats) -> None:
        grid = choose_grid(coords, None, CELLS_EACH)
        position = positions(grid, coords)
        nearest = np.rint(position)
        cell = nearest.astype(np.intp) @ [grid.shape[1], 1]
        sums, counts = (
            np.bincount(cell, weights, np.prod(grid.shape)).reshape(grid.shape)
            for weights in (residuals, np.ones(len(cell)))
        )
        self.spacing = float(grid.step.min())
        # Padding keeps the transforms fast, and the expectation is exact at any frequency.
        self.shape = tuple(fft.next_fast_len(count, real=True) for count in grid.shape)
        self.power = np.abs(fft.rfft2(sums, self.shape)) ** 2 / len(cell)

        doubled = [2 * count for count in self.shape]
        self.pairs = np.rint(fft.irfft2(np.abs(fft.rfft2(counts, doubled)) ** 2, doubled)) / len(cell)
        # Each datum's pair with itself has correlation one, wherever it lies in its cell.
        self.pairs[0, 0] -= 1
        x, y = (step * np.arange(count + 1) for count, step in zip(self.shape, grid.step, strict=True))
        # Points off the cell centres lie further apart, on average, than the centres do.
        scatter = np.mean(np.sum(((position - nearest) * grid.step) ** 2, axis=1))
        self.distance = np.sqrt(x[:, None] ** 2 + y**2 + scatter)

        # The real transform lists one of most pairs of mirrored frequencies. The trend took frequency zero.
        self.weights = np.ones(self.power.shape)
        self.weights[:, 1 : (self.shape[1] + 1) // 2] = 2
        self.weights[0, 0] = 0
        self.weights /= self.weights.sum()

    def expected(self, correlation: Correlation) -> Floats:
        """The mean periodogram of a field of unit variance. A nugget adds its variance everywhere."""
        table = correlation(self.distance)
        across, up = self.shape
        # Lags h and h - shape meet the Fourier frequencies alike.
        sides = [
            [(slice(count), slice(count)), (slice(count, None), slice(count, 0, -1))]
            for count in (across, up)
        ]
        folded = sum(self.pairs[i, j] * table[a, b] for i, a in sides[0] for j, b in sides[1])
        return np.maximum(1 + fft.rfft2(folded, workers=thread_count()).real, 0.0)

    def deviance(self, spectrum: Floats, variance: float | None) -> tuple[float, float]:
        """Minus twice the log-likelihood per frequency of `variance * spectrum`, and that variance.

        A variance of `None` takes its best value.
        """
        best = float(np.sum(self.weights * self.power / spectrum))
        variance = variance or best
        return float(np.sum(self.weights * np.log(spectrum))) + np.log(variance) + best / variance, variance
