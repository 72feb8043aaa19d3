# %% [markdown]
# # Covariance tapering
#
# Most entries of a large covariance matrix are small, but none is zero, so every one must be stored and
# worked on. Simply deleting the small ones would usually leave a matrix that is no covariance at all.
# Tapering deletes them safely: it multiplies the covariance by a second correlation function that is exactly
# zero beyond some distance. A product of covariances is a covariance, and this one is sparse. Where data
# are close at hand they screen off the distant ones, so the prediction there hardly changes.

# %% [markdown]
# ## The model
#
# The data are $y = X\beta + e$, where $e$ has the nugget $\tau^2$ and, at distance $h$, the covariance
#
# $$C(h) = \sigma^2 e^{-h/\rho}\, T(h), \qquad T(h) = (1 - h/\delta)_+^4\,(1 + 4h/\delta).$$
#
# $T$ is Wendland's taper, and $\delta$ is the setting `taper_range`. With $\Sigma$ the covariance matrix of
# the data and $c$ their covariances with a site, the prediction and its variance are
#
# $$x^\top\hat\beta + c^\top\Sigma^{-1}(y - X\hat\beta), \qquad \sigma^2 + \tau^2 - c^\top\Sigma^{-1}c .$$
#
# There are two estimators. `"variogram"` takes $\hat\beta$ by ordinary least squares, and fits the
# *untapered* curve $\tau^2 + \sigma^2(1 - e^{-h/\rho})$ to half the mean squared difference of the residuals
# at each distance. `"likelihood"` maximises the *one-taper* likelihood
#
# $$-\tfrac12\log|\Sigma| - \tfrac12 (y - X\beta)^\top\Sigma^{-1}(y - X\beta).$$
#
# That treats the tapered model as the truth, so it stretches $\rho$ to make up for the taper.

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((42, 28))
model = krigbench.method("tapering").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("variance", "range", "nugget", "taper_range")})

# %% [markdown]
# Below, on the left, is the fit to the semivariogram. On the right is what the taper leaves of the
# covariance.

# %%
fitted, empirical = model.covariance, model.semivariogram
h = np.linspace(0, empirical.distance.max(), 200)
untapered = fitted.variance * np.exp(-h / fitted.range)
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2))
left.plot(empirical.distance, empirical.semivariance, "o", label="data")
left.plot(h, fitted.nugget + fitted.variance - untapered, label="fit")
left.set(xlabel="distance", ylabel="semivariance", title="The semivariogram")
left.legend()
right.plot(h, untapered, label="exponential")
right.plot(h, fitted(h), label="tapered")
right.set(xlabel="distance", ylabel="covariance", title="The fitted covariance")
right.legend()

# %% [markdown]
# ## Against exact kriging
#
# The longer the taper, the nearer the result is to exact kriging, and the denser the matrix. With a short
# taper the likelihood stretches the range as far as it is allowed to, and the fit warns of that.

# %%
runs = {f"taper {reach}": {"taper_range": reach, "max_lag": 0.35} for reach in (0.05, 0.15, 0.6)}
runs["taper 0.15, likelihood"] = {"taper_range": 0.15, "estimator": "likelihood"}
predictions = {
    label: krigbench.method("tapering", **settings).fit(field.coords, field.values).predict(field.sites)
    for label, settings in runs.items()
}
compare_with_exact(field, predictions)

# %% [markdown]
# ## Cost
#
# With $m$ data inside the taper the matrix has $nm$ entries, and its sparse Cholesky factor takes of the
# order of $(nm)^{3/2}$ operations. On a grid no matrix is needed: a product with $\Sigma$ is a convolution,
# which the FFT does in $n \log n$ whatever the taper, and preconditioned conjugate gradients need few
# products. Both solvers give the same answer.

# %%
large = example_field((80, 60), range=0.1)
rows, means = {}, {}
for solver in ("cholesky", "fft"):
    start = time.process_time()
    fit = krigbench.method("tapering", solver=solver, neighbors=300, sd_neighbors=20)
    fit.fit(large.coords, large.values)
    seconds = time.process_time() - start
    means[solver] = fit.predict(large.sites).mean
    rows[solver] = {"CPU seconds to fit": seconds, "gap": np.abs(means[solver] - means["cholesky"]).max()}
pd.DataFrame(rows).T

# %% [markdown]
# An exact variance costs one more solve for every site. On large data we therefore condition each variance
# on the site's nearest `sd_neighbors` data only; the mean always uses them all. Leaving data out can only
# raise a variance. Here is the excess over the exact standard deviation, in percent.

# %%
excess = {}
for count in (10, 40, 150):
    local = krigbench.method("tapering", sd_neighbors=count).fit(field.coords, field.values)
    excess[count] = 100 * (local.predict(field.sites).sd / prediction.sd - 1)
pd.DataFrame(excess).agg(["mean", "max"]).T.rename_axis("sd_neighbors").round(3)

# %% [markdown]
# ## Where it fails
#
# The semivariogram is fitted without the taper, which then makes the field rougher than the fit. So the
# intervals are too wide near the data, as the first warning above says. `estimator="likelihood"` fits the
# tapered model itself, and avoids that.
#
# It also fails in gaps that are wide for the taper. A site further than $\delta$ from all data gets the trend
# and nothing else, however long the true range, and the pull towards the trend begins well before that. The
# table gives the RMSE by distance from the nearest datum, for a field with a long range.

# %%
cloudy = example_field((42, 28), range=0.6, nugget=0.02, hidden=0.5, seed=2)
depth = np.linalg.norm(cloudy.sites[:, None] - cloudy.coords, axis=2).min(axis=1)
squares = pd.DataFrame(index=pd.cut(41 * depth, [0, 1.5, 3.5, np.inf], labels=["1", "2 to 3", "4 or more"]))
for reach in (0.1, 1.0):
    fit = krigbench.method("tapering", taper_range=reach, max_lag=0.4).fit(cloudy.coords, cloudy.values)
    squares[f"taper {reach}"] = (fit.predict(cloudy.sites).mean - cloudy.truth) ** 2
np.sqrt(squares.groupby(level=0, observed=True).mean()).rename_axis("cells from data").round(3)

# %% [markdown]
# One taper also serves the whole map, so with clustered data it is too long for the clusters or too short
# for the rest. And the standard deviations are those of the tapered model with a known trend, not the true
# errors of this predictor.

# %% [markdown]
# ## Departures from the paper
#
# - The authors' program fits the mean squared difference without halving it, which doubles both variances.
#   We halve it. The study's variant `as_run` fixes the parameters at the values that their fit gives.
# - They use the lags along a few directions of the grid, and some are assigned a slightly short distance. We
#   use all pairs up to `max_lag` at their true distances, in bins about one spacing wide.
# - They bound each parameter by hand for each dataset. Our bounds are wide, and follow the data.
# - They factor the sparse matrix. On a large grid we solve the same system by conjugate gradients.
# - Their standard deviations come from joint simulations. Ours are exact on small data, and on large data
#   are the close upper bounds shown above, which have no Monte Carlo noise.
# - The paper describes the one-taper and two-taper likelihoods but uses neither. We offer the first.

# %% [markdown]
# ## References
#
# - Furrer, Genton and Nychka (2006). Covariance tapering for interpolation of large spatial datasets.
#   *Journal of Computational and Graphical Statistics*.
# - Kaufman, Schervish and Nychka (2008). Covariance tapering for likelihood-based estimation in large spatial
#   data sets. *Journal of the American Statistical Association*.
# - Heaton et al. (2019). A case study competition among methods for analyzing large spatial data. *Journal of
#   Agricultural, Biological and Environmental Statistics*.
