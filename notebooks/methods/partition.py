# %% [markdown]
# # Spatial partitioning
#
# If a matrix is too large, cut it up. Partitioning divides the map into blocks and declares different blocks
# independent, so that the covariance matrix falls into small pieces that can be factorised one by one. Inside
# a block, kriging is exact. The blocks are still fitted together: they share one covariance, one trend and a
# few broad bumps, which carry the large pattern across their borders.

# %% [markdown]
# ## The model
#
# In block $d$,
#
# $$y_d = X_d\beta + H_d\eta + w_d + \varepsilon_d, \qquad
# \operatorname{cov}(w_d + \varepsilon_d) = \Sigma_d = \sigma^2 e^{-h/\rho} + \tau^2 I .$$
#
# The columns of $H$ are bisquares $(1 - h^2/R^2)_+^2$ about the centres of a coarse grid, and $\eta$ is a
# vector of fixed effects like $\beta$. Write $Z = (X, H)$ and $\gamma = (\beta, \eta)$. Independence turns
# the log-likelihood and the generalised least-squares estimate into sums over blocks:
#
# $$\ell = -\tfrac12\sum_d\left[\log|2\pi\Sigma_d|
# + (y_d - Z_d\gamma)^\top\Sigma_d^{-1}(y_d - Z_d\gamma)\right],$$
#
# $$\hat\gamma = \left(\sum_d Z_d^\top\Sigma_d^{-1}Z_d\right)^{-1}\sum_d Z_d^\top\Sigma_d^{-1}y_d .$$
#
# A site is predicted by $z^\top\hat\gamma$ plus the kriging of the residuals in its own block. In a block
# with no data the first term is all there is.

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, score_table, show_prediction
from krigbench.reporting.style import method_style

field = example_field((42, 28))
model = krigbench.method("partition", blocks=(3, 2)).fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({name: model.parameters[name] for name in ("variance", "range", "nugget", "largest_block")}).round(
    3
)

# %% [markdown]
# The setting `blocks` gives equal areas, as in the competition. Without it the data are halved until every
# block is small enough, which bounds the cost however they cluster. Crosses mark the bisquares' centres.

# %%
halved = krigbench.method("partition", block_size=120).fit(field.coords, field.values)
_, panels = plt.subplots(1, 2, figsize=(8.4, 3))
for axes, fitted, title in zip(panels, (model, halved), ("Equal areas", "Halved by count"), strict=True):
    axes.scatter(*field.coords.T, s=9, c=[f"C{label}" for label in fitted.block_of(field.coords)])
    axes.scatter(*fitted.centres.T, marker="x", s=70, color="black")
    axes.set(aspect="equal", xlabel="x", ylabel="y", title=title)

# %% [markdown]
# ## Against exact kriging
#
# With one block the method is exact kriging. Each further cut puts more sites beside a border, but on one
# small field it matters as much where the borders fall among the clouds.

# %%
finer = krigbench.method("partition", blocks=(6, 4)).fit(field.coords, field.values)
fits = {"3 by 2 blocks": model, "halved by count": halved, "6 by 4 blocks": finer}
compare_with_exact(field, {label: fitted.predict(field.sites) for label, fitted in fits.items()})

# %% [markdown]
# ## Cost
#
# With $b$ points in a block, a likelihood takes $nb^2/3$ operations and a site's variance $b^2$. For a fixed
# block size the cost is linear in $n$, and the blocks run in parallel. Large blocks are still dear, so the
# search then runs on a cheap approximation to each, and the joint likelihood is evaluated only a few times to
# correct it. The last factors are kept for prediction if they fit in memory.
#
# A grid allows a short cut, since every block is the same rectangle of cells less the $m$ that it lacks. We
# invert the full rectangle's covariance once, to get $Q$. A block's likelihood, and the means and variances
# in its gaps, then follow exactly from the small part $Q_{mm}$ that belongs to its missing cells, in about
# $m^3/3$ operations. Blocks that are mostly gap, and sites that are not in a gap's cell, take the plain
# route.

# %%
rows = []
for shape in (30, 20), (60, 40), (120, 80):
    larger = example_field(shape)
    start = time.process_time()
    found = krigbench.method("partition", block_size=120).fit(larger.coords, larger.values).parameters
    rows.append((len(larger.values), found["blocks"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "blocks", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# A site cannot see data across a border, however close. The prediction jumps there, most of all under a
# cloud, where the two sides rely on different data. Here is the line across the map with the most hidden
# cells.

# %%
levels, counts = np.unique(field.sites[:, 1], return_counts=True)
line = np.column_stack([np.linspace(0, 1, 600), np.full(600, levels[counts.argmax()])])
exact = krigbench.method("exact").fit(field.coords, field.values)
_, axes = plt.subplots(figsize=(8.4, 3))
axes.plot(line[:, 0], exact.predict(line).mean, label="exact kriging", color=method_style("exact")["color"])
axes.plot(
    line[:, 0], finer.predict(line).mean, label="6 by 4 blocks", color=method_style("partition")["color"]
)
for border in np.flatnonzero(np.diff(finer.block_of(line))):
    axes.axvline(line[border, 0], color="0.7", linestyle="--")
axes.set(xlabel="x", ylabel="prediction", title="A transect across the borders of the blocks (dashed)")
axes.legend(loc="lower right")

# %% [markdown]
# The share of the variance that is given to the nugget matters too. Too large a share smooths away detail
# that the data really hold, as the competition's entry did.

# %%
noisy = krigbench.method("partition", blocks=(3, 2), range=model.parameters["range"], nugget_share=(0.3, 0.3))
noisy.fit(field.coords, field.values)
score_table(field, {"estimated share": prediction, "share fixed too high": noisy.predict(field.sites)})

# %% [markdown]
# ## Departures from the paper
#
# - The competition's program searches a grid of ranges and nugget shares. We search continuously; the study
#   keeps the grid's least share as a bound.
# - Its criterion sums the diagonals of the Cholesky factors where the likelihood sums their logarithms, and
#   so prefers a large nugget. We maximise the likelihood. The study's `as_run` fixes the parameters that the
#   other criterion picks.
# - It divides the residual sum of squares by $n$ less the number of coefficients. We divide by $n$.
# - Its variances leave out the uncertainty of $\hat\gamma$. By default ours include it, which matters where a
#   bisquare covers few data. The study sets `trend_uncertainty=False`.
# - Blocks halved by count, and the default number and radius of the bisquares, are our own.

# %% [markdown]
# ## References
#
# - Sang, H., Jun, M. and Huang, J. Z. (2011). Covariance approximation for large multivariate spatial data
#   sets with an application to multiple climate model errors. *Annals of Applied Statistics*.
# - Heaton, M. J., Christensen, W. F. and Terres, M. A. (2017). Nonstationary Gaussian process models using
#   spatial hierarchical clustering from finite differences. *Technometrics*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
