"""The spectrum of a complete field on a torus: a parametric filter times a smoothed periodogram."""

import numpy as np
from scipy.optimize import minimize_scalar

from krigbench.arrays import Floats
from krigbench.numerics.grids.fft import Shape, inverse_transform, lag_distances, transform

# In cells. At this range the filter is flat to within a percent.
SHORTEST_FILTER_RANGE = 0.025


class SpectrumEstimator:
    """Spectra are the halves that `transform` keeps. `bandwidth` is in cycles per cell."""

    def __init__(
        self, shape: Shape, bandwidth: float, max_filter_range: float, filter_variance: float | None
    ) -> None:
        self.shape, self._filter_variance = shape, filter_variance
        self._log_bounds = np.log([SHORTEST_FILTER_RANGE, max_filter_range])
        across, up = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
        self._laplacian = 4 - 2 * np.cos(2 * np.pi * across) - 2 * np.cos(2 * np.pi * up)
        # A column of the half stands for its mirror image too, unless it is its own.
        self._shares = np.where(2 * np.arange(len(up)) % shape[1] == 0, 1.0, 2.0) / (shape[0] * shape[1])
        kernel = np.exp(-((lag_distances(shape, 1 / np.array(shape)) / bandwidth) ** 2))
        kernel /= kernel.sum()
        self._smooth, self._smooth_variance = _Convolution(kernel), _Convolution(kernel**2)

    def average(self, half: Floats) -> float:
        """The mean over all frequencies."""
        return float(half.sum(axis=0) @ self._shares)

    def estimate(self, field: Floats) -> tuple[Floats, float]:
        """The spectrum, and the range of its filter in cells."""
        periodogram = np.abs(transform(field, self.shape)) ** 2 / field.size
        filter_range = self._whittle_range(periodogram)
        shape = 1 / (filter_range**-2 + self._laplacian) ** 2
        return shape * self._smooth(periodogram / shape), filter_range

    def change(self, old: Floats, new: Floats) -> float:
        """The largest difference, in standard errors of a smoothed periodogram."""
        return float(np.max(np.abs(new - old) / np.sqrt(self._smooth_variance(old**2))))

    def _whittle_range(self, periodogram: Floats) -> float:
        """Fit the filter g = scale / (range⁻² + laplacian)² by the likelihood of Whittle (1954)."""
        moments = [self.average(periodogram * self._laplacian**power) for power in range(3)]

        def deviance(log_range: float) -> float:
            shift = np.exp(-2 * log_range)
            whitened = shift**2 * moments[0] + 2 * shift * moments[1] + moments[2]
            scale = whitened
            if self._filter_variance is not None:
                scale = self._filter_variance / self.average(1 / (shift + self._laplacian) ** 2)
            return float(np.log(scale) - 2 * self._mean_log(shift) + whitened / scale)

        best = minimize_scalar(deviance, bounds=self._log_bounds, method="bounded", options={"xatol": 1e-3})
        return float(np.exp(best.x))

    def _mean_log(self, shift: float) -> float:
        """The mean of log(shift + laplacian).

        Down a column, the product of 2 cosh μ - 2 cos(2πj / N) over j is exp(Nμ) (1 - exp(-Nμ))².
        """
        count = self.shape[0]
        total = 2 * count * np.arcsinh(np.sqrt(shift + self._laplacian[0]) / 2)
        return float((total + 2 * np.log(-np.expm1(-total))) @ self._shares)


class _Convolution:
    """Circular convolution of a positive spectrum with a positive kernel, as a product over lags."""

    def __init__(self, kernel: Floats) -> None:
        self._shape: Shape = (kernel.shape[0], kernel.shape[1])
        self._window, self._centre = np.fft.fft2(kernel).real, kernel[0, 0]

    def __call__(self, half: Floats) -> Floats:
        smoothed = transform(self._window * inverse_transform(half, self._shape), self._shape).real
        # The sum is at least its central term, though rounding in the transforms may say otherwise.
        return np.maximum(smoothed, self._centre * half)
