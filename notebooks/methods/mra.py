# %% [markdown]
# # The multiresolution approximation
#
# A few knots can describe the broad shape of a field, but not its detail. The multiresolution approximation
# (MRA) lets them do what they can, cuts the region in two, and gives each half knots of its own to describe
# what was missed. It goes on halving until the pieces hold so few data that the rest can be treated exactly.
# The only approximation is that what remains at each cut is independent between the two sides. Information
# then travels up and down a tree, through small dense matrices.

# %% [markdown]
# ## The model
#
# $$y(s) = x(s)^\top\beta + \sum_{m=0}^{M} w_m(s) + \varepsilon(s), \qquad \varepsilon(s) \sim N(0, \tau^2).$$
#
# Start from the covariance $v_0(s, t) = \sigma^2 \exp(-\lVert s - t\rVert/\rho)$. In a region of level $m$
# with knots $Q$, the term $w_m$ is the predictive process of $v_m$, whose covariance is
#
# $$c_m(s, t) = v_m(s, Q)\, v_m(Q, Q)^{-1} v_m(Q, t).$$
#
# The next level inherits $v_{m+1} = v_m - c_m$ if $s$ and $t$ are in the same half of the region, and
# $v_{m+1} = 0$ if they are not. The leaves keep all that is left, $c_M = v_M$. So the variance is exact
# everywhere, and so is the covariance of any two points in one leaf.
#
# Write the ancestors' terms in a leaf as $B\eta$ with $\eta \sim N(0, I)$, and let $\Sigma = v_M + \tau^2 I$
# and $Z = [X\; y\; B]$. The leaf sends $Z^\top\Sigma^{-1}Z$ and $\log\lvert\Sigma\rvert$ to its parent. The
# parent adds up its children's messages, integrates out its own weights with a Schur complement, and passes
# the result on. What reaches the root is all that the likelihood needs. A prediction takes the same path from
# its leaf to the root, and collects a share of its variance at each level.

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
model = krigbench.method("mra", levels=5, knots_per_side=3).fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("variance", "range", "nugget", "leaves", "knots")})

# %% [markdown]
# Here is the tree. Every region has the same number of knots, so they crowd closer at each level.

# %%
_, panels = plt.subplots(1, 4, figsize=(8.4, 1.9), sharey=True)
for region in model.root.walk():
    if region.children:
        axes = panels[region.level]
        axes.add_patch(plt.Rectangle(region.lower, *(region.upper - region.lower), fill=False, color="0.4"))
        axes.scatter(*region.knots.T, s=8, color="C0")
        axes.set(aspect="equal", title=f"Level {region.level}", xticks=[], yticks=[], frame_on=False)

# %% [markdown]
# ## Against exact kriging
#
# A tree of one level is exact kriging. In a deeper one, more knots carry more of the dependence across the
# cuts. An odd number to a side is good value, because it puts a row of knots on the next cut.

# %%
fits = {f"{k} × {k} knots": krigbench.method("mra", levels=5, knots_per_side=k) for k in (1, 4, 5)}
compare_with_exact(
    field, {label: fit.fit(field.coords, field.values).predict(field.sites) for label, fit in fits.items()}
)

# %% [markdown]
# ## Cost
#
# With $r$ knots to a region and $\ell$ data to a leaf, one likelihood takes $O(n (Mr + \ell)^2)$ operations,
# and $M$ grows as $\log n$. Subtrees are independent, so they run on separate threads. To need few
# likelihoods on large data, the search starts from a pilot fit to small clusters of rows. It then fits a
# parabola to the full likelihood along the nugget, and another along the range, and usually ends in five
# evaluations. The times below are for one likelihood.

# %%
rows = []
for shape in (45, 30), (90, 60), (180, 120):
    larger = example_field(shape)
    start = time.process_time()
    fitted = krigbench.method("mra", variance=4, range=0.2, nugget=0.1).fit(larger.coords, larger.values)
    rows.append((len(larger.values), fitted.parameters["levels"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "levels", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# Two points on either side of a cut share only their common ancestors' knots, however close they are. The
# predicted surface therefore jumps at the cuts, most of all in gaps and at the first cut, where only the
# root's knots join the sides. Below, the data are removed from a band around that cut.

# %%
kept = np.abs(field.coords[:, 0] - 0.5) > 0.08
transect = np.column_stack([np.linspace(0.3, 0.7, 400), np.full(400, 0.2)])
truth = {"variance": 4, "range": 0.2, "nugget": 0.1}
trees = {
    "exact": {"levels": 1},
    "2 × 2 knots": {"levels": 5, "knots_per_side": 2},
    "7 × 7 knots": {"levels": 5, "knots_per_side": 7},
}
_, axes = plt.subplots(figsize=(8.4, 3))
for label, tree in trees.items():
    fitted = krigbench.method("mra", **truth, **tree).fit(field.coords[kept], field.values[kept])
    axes.plot(transect[:, 0], fitted.predict(transect).mean, "--" if label == "exact" else "-", label=label)
axes.axvspan(0.42, 0.58, color="0.92", zorder=0)
axes.set(
    xlabel="x", ylabel="predicted mean", title="A transect across the first cut (no data in the grey band)"
)
axes.legend()

# %% [markdown]
# ## Departures from the paper
#
# - The competition's program added its nugget parameter $\epsilon$ to the diagonal of each Cholesky factor,
#   at every level. Ours is a variance of the observations, and `sd` includes it. A diagonal entry $l$ that
#   becomes $l + \epsilon$ gains the variance $2l\epsilon + \epsilon^2$, which is the nugget of the study's
#   variant `as_run`.
# - Their leaves left out the observations on the border of the grid. Ours keep them all, in a box that is a
#   hair wider than the data.
# - They removed a least-squares trend and took it as known, as `trend_fit="ols"` does. By default we estimate
#   the trend with the field, and count its uncertainty.
# - They searched a fixed box for three parameters. We profile the variance out, and our bounds follow the
#   data.
# - Their knots run from edge to edge (`knot_placement="edges"`), which puts half of a region's knots almost
#   on top of its parent's. The study does the same. The default centres the knots in cells, and halves each
#   region only as often as its data require.
# - We give each site's variance, but not the joint covariance of several sites.

# %% [markdown]
# ## References
#
# - Katzfuss, M. (2017). A multi-resolution approximation for massive spatial datasets. *Journal of the
#   American Statistical Association*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
