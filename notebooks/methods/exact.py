# %% [markdown]
# # Exact kriging
#
# Suppose that the data are one draw of a Gaussian field, in which nearby values are alike. The value at a new
# site is then normal given the data, and its mean and variance follow from one system of linear equations.
# That is kriging. No other predictor does better if the model is right, but the system has a row for every
# observation, which is why the other methods here exist. This one takes no short cut, and is their yardstick.

# %% [markdown]
# ## The model
#
# $$y(s) = x(s)^\top\beta + w(s) + \varepsilon(s), \qquad
# \operatorname{cov}(w(s), w(t)) = \sigma^2 e^{-\|s - t\|/\rho},
# \qquad \operatorname{var}\varepsilon = \tau^2.$$
#
# The settings `variance`, `range` and `nugget` are $\sigma^2$, $\rho$ and $\tau^2$. Let $\Sigma$ be the
# covariance of the $n$ data. Those of the three that are not fixed maximise the log-likelihood
#
# $$-\tfrac12\left[n\log 2\pi + \log|\Sigma| + (y - X\hat\beta)^\top\Sigma^{-1}(y - X\hat\beta)\right], \qquad
# \hat\beta = (X^\top\Sigma^{-1}X)^{-1}X^\top\Sigma^{-1}y .$$
#
# At a site with regressors $x$ and covariances $c$ with the data, put $u = x - X^\top\Sigma^{-1}c$. The
# prediction and the variance of its error for the noise-free field are
#
# $$x^\top\hat\beta + c^\top\Sigma^{-1}(y - X\hat\beta), \qquad
# \sigma^2 - c^\top\Sigma^{-1}c + u^\top(X^\top\Sigma^{-1}X)^{-1}u .$$
#
# The last term is the price of not knowing $\beta$. `latent_sd` is the root of this variance, and `sd` adds
# $\tau^2$ for a new observation.

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import score_table, show_prediction

truth = {"variance": 4.0, "range": 0.2, "nugget": 0.1}
field = example_field((27, 18), **truth)
model = krigbench.method("exact").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.DataFrame({"true": truth, "estimated": {name: model.parameters[name] for name in truth}}).round(3)

# %% [markdown]
# The variance and the range are hard to tell apart. Below, the range is fixed at a series of values and the
# rest is estimated. The likelihood falls slowly towards long ranges, because the variance grows in step.
# Their ratio governs how fast the field changes between neighbours, and that is what the data measure well.

# %%
ranges = truth["range"] * np.geomspace(0.25, 8, 6)
profile = pd.DataFrame(
    krigbench.method("exact", range=range_).fit(field.coords, field.values).parameters for range_ in ranges
)
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3))
left.semilogx(ranges, profile["log_likelihood"] - model.parameters["log_likelihood"], marker=".")
left.set(xlabel="range", ylabel="log-likelihood less its maximum", title="The profile likelihood")
right.loglog(ranges, profile["variance"], marker=".")
right.set(xlabel="range", ylabel="estimated variance", title="The variance follows the range")

# %% [markdown]
# ## Against exact kriging
#
# The yardstick for this method is kriging with the true parameters. The table adds the *traditional
# stationary kriging* of Bradley et al., which removes a least-squares trend and knows the measurement error.
# The test suite also compares this method with R's gstat on the Meuse soil data.

# %%
others = {"true parameters": truth, "traditional": {"trend_fit": "ols", "measurement_error": truth["nugget"]}}
fits = {label: krigbench.method("exact", **s).fit(field.coords, field.values) for label, s in others.items()}
score_table(field, {"estimated": prediction} | {label: f.predict(field.sites) for label, f in fits.items()})

# %% [markdown]
# ## Cost
#
# One Cholesky factorisation takes $n^3/3$ operations and $8n^2$ bytes, and each site's variance $n^2$ more
# operations. A search by likelihood needs dozens of evaluations. Beyond a few hundred points we search on a
# cheap approximation instead, measure the slope of its error with the dense likelihood, and correct for that
# until nothing more is gained. The answer is the dense maximum, for a handful of factorisations.

# %%
rows = []
for shape in (24, 16), (39, 26), (48, 32):
    larger = example_field(shape)
    start = time.process_time()
    found = krigbench.method("exact").fit(larger.coords, larger.values).parameters
    rows.append((len(larger.values), found["dense_evaluations"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "factorisations", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# It fails first by size, and says so before it allocates anything.

# %%
rng = np.random.default_rng(0)
try:
    krigbench.method("exact").fit(rng.random((500_000, 2)), rng.normal(size=500_000))
except krigbench.UnsuitableDataError as refusal:
    print(refusal)

# %% [markdown]
# It is also exact only for its model. Here the east is made rougher than the west. One covariance has to
# serve both, so the intervals are too wide on one side and too narrow on the other.

# %%
uneven, hidden = (
    (values - field.values.mean()) * (0.2 + 2 * places[:, 0])
    for places, values in ((field.coords, field.values), (field.sites, field.truth))
)
found = krigbench.method("exact").fit(field.coords, uneven).predict(field.sites)
squares = pd.Series(((hidden - found.mean) / found.sd) ** 2, name="RMS error over sd")
side = np.where(field.sites[:, 0] < np.median(field.sites[:, 0]), "west", "east")
(squares.groupby(side).mean() ** 0.5).round(2)

# %% [markdown]
# ## Departures from the paper
#
# - Heaton et al. could not run this method. Bradley et al. run it on their smallest region, with geoR.
# - Their predictor is `trend_fit="ols"` with `measurement_error` given. The rest of the nugget is then
#   fine-scale variation of the field, and `latent_sd` is the standard deviation that they score.
# - Observations at one place are fitted as if each had its own fine-scale term.
# - The range is searched between bounds that follow the data's extent, with a warning if it ends on one.
# - As in the paper, the standard deviations treat the estimated covariance as known.

# %% [markdown]
# ## References
#
# - Cressie, N. (1993). *Statistics for Spatial Data*, revised edition. Wiley.
# - Zhang, H. (2004). Inconsistent estimation and asymptotically equal interpolations in model-based
#   geostatistics. *Journal of the American Statistical Association*.
# - Bradley, J. R., Cressie, N. and Shi, T. (2016). A comparison of spatial predictors when datasets could be
#   very large. *Statistics Surveys*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
