# %% [markdown]
# # Periodic embedding
#
# If a grid had no gaps and wrapped round at its edges, one FFT would turn a stationary field into independent
# pieces, and their squares would show its spectrum. Real grids have gaps and edges, and both distort that
# picture. Periodic embedding lays the grid on a slightly larger torus and treats everything unobserved,
# margin included, as missing data. It fills them in by simulation, estimates the spectrum from the completed
# field, and repeats. No family of covariances is assumed, so the method can learn smoothness and direction.

# %% [markdown]
# ## The model
#
# The data less their trend are part of a Gaussian field $Y$ on a torus of $M$ cells, with the covariance
#
# $$R(h) = \frac1M \sum_\omega f(\omega)\, e^{i\omega^\top h},$$
#
# summed over the torus's Fourier frequencies. Noise is a flat part of the spectrum $f$, so there is no
# separate nugget. Starting from zeros in the unobserved cells, each iteration does this:
#
# 1. Take the periodogram $I(\omega) = |\sum_s Y(s) e^{-i\omega^\top s}|^2 / M$.
# 2. Fit the *filter* $g(\omega) \propto (r^{-2} + 4 - 2\cos\omega_1 - 2\cos\omega_2)^{-2}$, the spectrum of
#    an autoregression with a range of $r$ cells, by minimising Whittle's criterion $\sum (\log g + I/g)$.
# 3. Smooth what the filter leaves with a Gaussian kernel $k$, and put the filter back: $f = g\,(k * (I/g))$.
#    Smoothing $I$ itself would flatten its peak.
# 4. Draw a field $Z$ with spectrum $f$, and set $Y = Z + R_{\cdot o} R_{oo}^{-1}(Y_o - Z_o)$, where $o$
#    stands for the observed cells. This is a draw given the data.
#
# Every few iterations the trend is refitted by generalised least squares. After a burn-in the spectra are
# averaged, until the average stops moving. The prediction is the conditional mean, and its standard deviation
# is the spread of further draws about it. The emptier the grid, the more slowly the spectrum forgets its
# start, so the default burn-in is longer where less than half of it is observed.

# %% [markdown]
# ## A worked example

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import Example, example_field
from krigbench.reporting.lesson import compare_with_exact, score_table, show_prediction

field = example_field((42, 28))
model = krigbench.method("periodic_embedding").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("torus", "variance", "filter_range", "iterations")})

# %% [markdown]
# Below, on the left, is one completed torus, with the data's grid outlined. The margin leads each edge
# smoothly round to the opposite one. On the right is the fitted semivariogram $R(0) - R(h)$, beside the one
# behind the data. Smoothing the spectrum damps the covariance at long lags, so on a grid this small the fit
# levels off early.

# %%
torus = model.torus
completed = torus.impute(model.data.residuals, np.random.default_rng(0))
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2), width_ratios=(4, 3))
plt.colorbar(left.imshow(completed.T, origin="lower"), label="value less the trend", shrink=0.8)
left.add_patch(plt.Rectangle((-0.5, -0.5), *model.grid.shape, fill=False, color="white", linewidth=1.5))
left.set(title="A draw on the torus", xlabel="column", ylabel="row")
lags, table = np.arange(1, 16), torus.covariance.table
right.plot(lags, table[0, 0] - table[lags, 0], label="along x")
right.plot(lags, table[0, 0] - table[0, lags], "o", markersize=4, label="along y")
right.plot(lags, 4.1 - 4 * np.exp(-lags / 41 / 0.2), "k--", label="truth")
right.set(xlabel="lag in cells", ylabel="semivariance", title="The fitted semivariogram")
right.legend()

# %% [markdown]
# ## Against exact kriging
#
# This field is exponential, which exact kriging is told and periodic embedding is not. A wide kernel leaves
# the filter's shape almost as it is, and a narrow one follows the noise in the periodogram.

# %%
predictions = {f"default bandwidth, {model.parameters['bandwidth']:.2f}": prediction}
for bandwidth in (0.25, 0.03):
    fit = krigbench.method("periodic_embedding", bandwidth=bandwidth).fit(field.coords, field.values)
    predictions[f"bandwidth {bandwidth}"] = fit.predict(field.sites)
compare_with_exact(field, predictions)

# %% [markdown]
# The freedom pays when the field is not of the assumed kind. Here we add diagonal ripples.


# %%
def ripples(places):
    return 2 * np.sin(40 * places[:, 0] + 25 * places[:, 1])


wavy = Example(
    field.coords, field.values + ripples(field.coords), field.sites, field.truth + ripples(field.sites)
)
fit = krigbench.method("periodic_embedding", bandwidth=0.03).fit(wavy.coords, wavy.values)
compare_with_exact(wavy, {"periodic embedding": fit.predict(wavy.sites)})

# %% [markdown]
# ## Cost
#
# Nearly all the time goes into solves with $R_{oo}$, one for each iteration and each simulation. Conjugate
# gradients need only products with that matrix, which are FFTs of cost $M \log M$, and memory is in
# proportion to $M$. The preconditioner is Vecchia's approximation to $R_{oo}^{-1}$. Its `neighbors` change
# the number of steps in a solve, but not the answer. On a large torus the FFTs of a draw's solve are in
# single precision. Its residual is then checked in double precision, and reduced further if need be.

# %%
steps = {}
for count in (2, 6, 34):
    fit = krigbench.method("periodic_embedding", neighbors=count, tolerance=0.2, simulations=5)
    found = fit.fit(field.coords, field.values).parameters
    steps[count] = found["solver_steps"] / found["solves"]
pd.Series(steps, name="steps in a solve").rename_axis("neighbors").round(1)

# %% [markdown]
# ## Where it fails
#
# It needs a regular grid, and predicts only at its cells, out to the middle of the margin. One spectrum
# describes the whole map, so where the roughness varies the intervals are wrong on both sides. Below, the
# western half of the field is damped to a fifth; see the coverage of the 95% intervals in each half.


# %%
def damped(places, values):
    return (values - 10) * np.where(places[:, 0] < 0.5, 0.2, 1.0)


values, truth = damped(field.coords, field.values), damped(field.sites, field.truth)
fit = krigbench.method("periodic_embedding").fit(field.coords, values)
west = field.sites[:, 0] < 0.5
pd.concat(
    score_table(
        Example(field.coords, values, field.sites[half], truth[half]), {label: fit.predict(field.sites[half])}
    )
    for label, half in (("calm west", west), ("rough east", ~west))
)

# %% [markdown]
# The standard deviations are also noisy: from $S$ simulations each has a relative error of about
# $1/\sqrt{2S}$. They leave out the uncertainty of the trend and of the spectrum.

# %% [markdown]
# ## Departures from the paper
#
# - The authors' program holds the filter's variance at 1, so its fit depends on the units of the data. We
#   estimate that variance. Setting `filter_variance=1` gives their form.
# - Their bandwidth is $2\pi/\sqrt n$, and the study uses it. It is too wide for a small grid, so
#   our default is $n^{-1/3}$, which is about the same at their size.
# - The filter is written by its range $r$. Their weight on each neighbour is $1/(4 + r^{-2})$.
# - Solves inside the iteration and the simulations stop at a relative residual of `solver_tolerance`, which
#   is looser than theirs but far below the Monte Carlo error. The final mean and trend are solved tightly.
# - The preconditioner has one size throughout, and is rebuilt only now and then.
# - The trend is refitted once more, with the final spectrum.
# - The torus has a margin of at least eight cells, and sides whose FFT is fast. Neither rule changes the
#   torus of the case study.

# %% [markdown]
# ## References
#
# - Guinness (2019). Spectral density estimation for random fields via periodic embeddings. *Biometrika*.
# - Guinness and Fuentes (2017). Circulant embedding of approximate covariances for inference from Gaussian
#   data on large lattices. *Journal of Computational and Graphical Statistics*.
# - Heaton et al. (2019). A case study competition among methods for analyzing large spatial data. *Journal of
#   Agricultural, Biological and Environmental Statistics*.
