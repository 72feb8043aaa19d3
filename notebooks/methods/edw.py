# %% [markdown]
# # Negative-exponential distance weighting
#
# The simplest way to predict is to average the data, and give more weight to what is near. In EDW the weight
# falls exponentially with distance. There is no matrix to solve and only one parameter, which makes it a
# useful baseline: a method with a model should beat it. It gives no standard deviation.

# %% [markdown]
# ## The model
#
# $$\hat y(s) = \frac{\sum_i e^{-\|s - s_i\| / \rho}\, y_i}{\sum_i e^{-\|s - s_i\| / \rho}} .$$
#
# A short `range` $\rho$ gives the nearest neighbour, and a long one the mean. By default $\rho$ minimises the
# leave-one-out error $\sum_i (y_i - \hat y_{-i}(s_i))^2$, in which row $i$ is dropped from both sums.
#
# A trend and covariates are removed by least squares, and restored after the residuals are averaged. With
# `detrend=False` they are ignored, as in Bradley et al. (2016). On the sphere, distances are chords.

# %% [markdown]
# ## A worked example

# %%
import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((36, 24), nugget=1.0)
model = krigbench.method("edw").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("range", "leave_one_out_rmse")})

# %% [markdown]
# Why leave a row out? If it stays in, it has the largest weight in its own prediction, and the error vanishes
# as the range shrinks. The in-sample criterion therefore always asks for the nearest neighbour.

# %%
ranges, in_sample, in_gaps = model.parameters["range"] * np.logspace(-1.3, 1.3, 20), [], []
for each in ranges:
    fixed = krigbench.method("edw", range=each).fit(field.coords, field.values)
    in_sample.append(np.sqrt(np.mean((fixed.predict(field.coords).mean - field.values) ** 2)))
    in_gaps.append(np.sqrt(np.mean((fixed.predict(field.sites).mean - field.truth) ** 2)))
_, axes = plt.subplots(figsize=(6.4, 3))
axes.semilogx(ranges, in_sample, label="in sample")
axes.semilogx(ranges, in_gaps, label="in the gaps")
axes.axvline(model.parameters["range"], color="0.6", linestyle=":", label="leave-one-out choice")
axes.set(xlabel="range", ylabel="RMSE", title="Only the in-sample error vanishes")
axes.legend(loc="center left")

# %% [markdown]
# ## Against exact kriging

# %%
with warnings.catch_warnings(action="ignore", category=krigbench.KrigbenchWarning):
    nearest = krigbench.method("edw", criterion="in_sample").fit(field.coords, field.values)
print(*nearest.warnings)
compare_with_exact(field, {"leave-one-out": prediction, "in sample": nearest.predict(field.sites)})

# %% [markdown]
# ## Cost
#
# One pass of the criterion costs $O(n^2)$ at worst. We divide the weights by that of the nearest point, so
# they cannot all underflow far from the data. A point more than $\rho\log(n/\epsilon)$ beyond the nearest
# then weighs less than $\epsilon/n$, and all such points together less than $\epsilon$, so whole tiles of
# them are skipped. The search scans every range at a subset of the rows to find a start, and then follows the
# derivative of the error at all of them.

# %%
rows = []
for side in (30, 60, 90):
    large = example_field((side, side), nugget=1.0)
    start = time.process_time()
    krigbench.method("edw").fit(large.coords, large.values)
    rows.append({"points": len(large.values), "CPU seconds": round(time.process_time() - start, 3)})
pd.DataFrame(rows)

# %% [markdown]
# ## Where it fails
#
# The weights ignore how the data lie relative to each other. Kriging knows that twenty readings from one spot
# say little more than one; EDW counts all twenty. Below, the site is midway between a 0 and a 1, and only the
# number of readings at the 1 changes. Nor can an average rise above the data, so peaks in gaps are cut off.

# %%
rows = []
for repeats in (1, 5, 20):
    coords = [[-1, 0], [0, 9], *([1, 0.001 * k] for k in range(repeats))]
    values, row = [0, 0.5] + [1] * repeats, {"readings at the 1": repeats}
    for name, known in (("edw", {}), ("exact", {"variance": 1, "nugget": 0.01})):
        row[name] = krigbench.method(name, range=1, **known).fit(coords, values).predict([[0, 0]]).mean[0]
    rows.append(row)
pd.DataFrame(rows).round(2)

# %% [markdown]
# ## Departures from the paper
#
# - The paper's parameter is the decay $1/\rho$.
# - Its criterion, as printed, is in-sample. That is `criterion="in_sample"`; the default leaves one out.
# - The search is bounded, from a small fraction of the spacing of the data to a multiple of their extent. The
#   paper uses Matlab's `fminsearch`, which has no bounds.
# - Negligible weights are skipped, as described under Cost.
# - Detrending and the sphere are additions. The study uses neither.
#
# ## References
#
# - Bradley, Cressie and Shi (2016). A comparison of spatial predictors when datasets could be very large.
#   *Statistics Surveys*.
# - Cressie (1993). *Statistics for Spatial Data*, revised edition. Wiley.
