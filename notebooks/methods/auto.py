# %% [markdown]
# # Auto
#
# No one model is best on all data, and the likelihood is a poor judge of which to trust, because it is ruled
# by the closest pairs of observations. `auto` uses *spatial cross-validation* instead. It hides parts of the
# data (the *hold-outs*), lets a few models predict them, and averages the models by how well they did at each
# distance from the data. Such an average is called *stacking*. Farther out than it could test, it falls back
# on plain models.

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.elevation import sample_elevations
from krigbench.data.example import Example, example_field
from krigbench.data.simulate import cloud_mask, grid_coords
from krigbench.numerics.estimation.holdouts import gap_shaped, sides
from krigbench.reporting.lesson import compare_with_exact, score_table, show_prediction

ore = example_field((36, 24), mean=0.0, variance=0.7, nugget=0.03, hidden=0.2, seed=3)
grades = np.exp(ore.values + 2 * ore.coords[:, 0])
model = krigbench.method("auto").fit(ore.coords, grades)

# %% tags=["hide-input"]
_, (hide, weigh, blend) = plt.subplots(1, 3, figsize=(10.5, 3.3), width_ratios=[1, 1, 1.1])
side, gaps = sides(ore.coords, 8)[0], gap_shaped(ore.coords, 1)[0]
for rows, colour, label in (slice(None), "0.8", None), (gaps, "#CC6677", "gaps"), (side, "#332288", "a side"):
    hide.scatter(*ore.coords[rows].T, c=colour, s=22, marker="s", linewidths=0, label=label)
hide.set(title="1. Hide gaps, and whole sides", aspect="equal", xticks=[], yticks=[])
hide.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)

kinds = {"no spatial": "mean alone", "linear trend": "with a slope", "non-stationary": "local variance"}
table = pd.DataFrame(model.parameters["candidates"])
kind = [next((kinds[key] for key in kinds if key in name), "plain kriging") for name in table["name"]]
weights = pd.DataFrame([*table["weights_by_distance"]]).groupby(kind).sum()
weigh.stackplot(model.parameters["distances"], weights, labels=weights.index)
weigh.set(title="2. Weigh models by their errors there", xlabel="Distance from the data", ylabel="Weight")
weigh.margins(0)
weigh.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)

x = np.linspace(0, 2.4, 200)
along = model.predict(np.column_stack([x, np.full(len(x), 0.3)]))
blend.fill_between(x, *along.interval(0.95), color="#88CCEE", linewidth=0, label="95% interval")
blend.plot(x, along.quantile(0.5), color="#332288", label="median")
blend.axvline(1, color="0.3", linewidth=0.8, label="end of the data")
blend.axvline(1 + model.parameters["validated_to"], color="0.3", linestyle=":", label="end of the tests")
blend.set(title="3. Average them, and fall back far out", xlabel="x", ylabel="Value", yscale="symlog")
blend.set_ylim(bottom=0)
_ = blend.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)

# %% [markdown]
# ## The model
#
# **Outliers.** One wild value would inflate the variance of the whole map. So a value is set aside, and named
# in a warning, if it lies five standard deviations beyond all its eight neighbours, in the values, their
# logarithms and their residuals alike. Two wild values side by side bear each other out, and stay.
# `outliers="keep"` keeps them all.
#
# **Transforms.** Skewed data are nearer to normal after a *Box–Cox transform*, which takes a power of them.
# If no value is negative, the power with the highest spatial likelihood is found, and used if it gains
# enough. A transform often improves the intervals and harms the mean, so the untransformed values stay as a
# second scale. Nothing below zero is predicted. Where over 5% of the values are zero, the power is one half,
# and a zero is *censored*: it says only that the field is at or below that level. `transform="none"` turns
# all this off.
#
# **Candidates.** On each scale, two models are safe: the default of [`vecchia`](vecchia.md), and a regression
# on the covariates with no spatial correlation. Then anisotropy, a free smoothness, a second covariance and a
# third are tried in turn. To guard against overfitting, each stays only if it improves the Bayesian
# information criterion (BIC): every new parameter must gain $\frac{1}{2}\log N$ in log-likelihood, where $N$
# observations entered the likelihood. The richest model comes in up to four forms:
#
# | Form | Why |
# |---|---|
# | Stationary | The usual assumption |
# | Non-stationary | Some districts are rougher than others. |
# | With a linear trend | It helps inside the data, and may mislead beyond them. |
# | About a least-squares trend | A covariate may act differently over long distances than over short ones. |
#
# A covariate's effect need not be a straight line, if the likelihood supports a curve. Effects have normal
# priors, as in ridge regression, so that a rare class is drawn towards no effect. Over the whole globe
# latitude acts as a covariate, and correlations may be longer from west to east.
#
# **Hold-outs.** These should be as hard to predict as the places that you will ask for. To mimic gaps, the
# pattern of empty places is mirrored and shifted, and the observations that fall in it are hidden. To mimic
# extrapolation, the outer 30% of the data are hidden on each of four or eight sides. The trend and any local
# parameters are estimated again without them. The few global parameters are not.
#
# **Stacking.** On one scale, with means $\mu_k$ and standard deviations $s_k$ from the candidates, the
# prediction at a distance $d$ from the nearest observation is normal, with
#
# $$\mu = \sum_k w_k \mu_k, \qquad
# s^2 = c^2 \left[\left(\sum_k w_k s_k\right)^2 + \sum_k w_k (\mu_k - \mu)^2\right].$$
#
# The second term widens the interval where the candidates disagree. The two scales' quantiles are then taken
# back to the data's units and averaged.
#
# The best model next to the data need not be best far from them, so the hold-outs are grouped by $d$. In each
# group, the weights $w_k$ minimise the continuous ranked probability score (CRPS), which judges mean and
# spread together. A penalty keeps the weights even unless one model leads by more than chance. The factor $c$
# *calibrates* the intervals: it moves towards 95% coverage, with the same caution. Between groups, all are
# interpolated linearly in $d$.
#
# **Fall-back.** From the deepest distance tested to four times that, the weights pass smoothly to the two
# safe candidates, and the intervals widen by a quarter. With fewer than ten places nothing can be tested, so
# one plain covariance is assumed, with a warning.

# %% [markdown]
# ## A worked example
#
# Real terrain is smooth close up and rough from afar, which no exponential covariance can be. The heights
# under the clouds, in metres, play no part in the choice.

# %%
image, origin, step = sample_elevations(2)
shape = (42, 28)
cells, heights = grid_coords(shape, origin, step), image[: shape[0], : shape[1]].ravel()
cloudy = cloud_mask(shape, 0.25, np.random.default_rng(0)).ravel()
terrain = Example(cells[~cloudy], heights[~cloudy], cells[cloudy], heights[cloudy])
models, predictions, seconds = {}, {}, {}
for name in "auto", "vecchia":
    start = time.process_time()
    models[name] = krigbench.method(name).fit(terrain.coords, terrain.values)
    predictions[name] = models[name].predict(terrain.sites)
    seconds[name] = time.process_time() - start
print(models["auto"].parameters["reason"].replace(". ", ".\n"))
score_table(terrain, predictions)

# %% [markdown]
# The skewed grades of the first picture show what a transform buys. A normal prediction puts lower limits
# below zero, and is as unsure of poor ground as of rich.

# %%
skewed = Example(ore.coords, grades, ore.sites, np.exp(ore.truth + 2 * ore.sites[:, 0]))
normal = krigbench.method("auto", transform="none").fit(ore.coords, grades)
both = {"auto": model.predict(ore.sites), 'auto, transform="none"': normal.predict(ore.sites)}
negative = [np.mean(each.interval(0.95)[0] < 0).round(2) for each in both.values()]
score_table(skewed, both).assign(**{"Share of lower limits below 0": negative})

# %% [markdown]
# ## Against exact kriging
#
# When the field really is a round exponential one, there is nothing to add, and `auto` should lose little.

# %%
field = example_field((36, 24))
simple = krigbench.method("auto").fit(field.coords, field.values).predict(field.sites)
show_prediction(field, simple)
compare_with_exact(field, {"auto": simple})

# %% [markdown]
# ## Cost
#
# Time and memory grow in proportion to the data, as for `vecchia`. Every candidate predicts every hold-out,
# and most of them the sites too, so the constant is ten or more times as large.

# %%
pd.Series(seconds, name="CPU seconds for the terrain").round(2).to_frame()

# %% [markdown]
# ## Where it fails
#
# Hold-outs tell which model is best on average at a given distance. In one wide gap, or beyond one side,
# another may win by luck. Data that happen to be positive but could go below zero, such as autumn
# temperatures, need `transform="none"`. A true spike that only one observation saw is taken for an outlier.
#
# Hold-outs also need data. With a few dozen rows the covariance is poorly known, and a rule of thumb
# widens the intervals for that.

# %%
coverage = {}
for rows in 5, 15, 40:
    covered = []
    for seed in range(6):
        other = example_field((24, 16), seed=seed)
        kept = np.random.default_rng(seed).permutation(len(other.values))[:rows]
        few = krigbench.method("auto").fit(other.coords[kept], other.values[kept])
        lower, upper = few.predict(other.sites).interval(0.95)
        covered.append(np.mean((lower <= other.truth) & (other.truth <= upper)))
    coverage[rows] = np.mean(covered)
pd.Series(coverage, name="coverage of 95% intervals").rename_axis("rows").round(2).to_frame()

# %% [markdown]
# ## Departures from the paper
#
# `auto` is ours, and in none of the five papers. Its parts were chosen on hold-outs from training sets, on
# simulated fields, and on other variables of the meuse, rainfall and ocean data than those of study `suite`.
# But some of its aims were set with test scores known, so the studies may flatter it a little. The manual's
# `docs/departures.md` lists them.
#
# A learned spectrum, as in `periodic_embedding`, is not a candidate. On a hold-out
# from the satellite training data, no share of it that was tried lowered the CRPS by a tenth of a percent.

# %% [markdown]
# ## References
#
# - Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. *Journal of the Royal Statistical
#   Society B*.
# - Breiman, L. (1996). Stacked regressions. *Machine Learning*.
# - Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation.
#   *Journal of the American Statistical Association*.
# - Minka, T. P. (2001). Expectation propagation for approximate Bayesian inference. *Uncertainty in
#   Artificial Intelligence*.
# - Schwarz, G. (1978). Estimating the dimension of a model. *Annals of Statistics*.
