# %% [markdown]
# # Gapfill
#
# Gapfill was made for stacks of satellite images, in which a pixel that is cloudy today was clear last week.
# It has no covariance and no likelihood. Around each gap it asks two questions: is this *image* high or low
# among the others, and is this *pixel* high or low within its image? A quantile regression turns the two
# answers into a value. With a single image there is no stack, so we make one from twelve slightly shifted
# copies, as the Gapfill team did in the competition of Heaton et al. (2019).

# %% [markdown]
# ## The model
#
# There is an algorithm in place of a model. For each missing cell:
#
# 1. Cut a window through all 13 images, and widen it until it holds enough values.
# 2. Score image $a$ by the share of cells in which it exceeds image $b$, averaged over $b$. The ranks $r_a$
#    of these scores order the images from low to high.
# 3. In each image, see where the values at or beside the gap fall in the distribution of that image's window.
#    Call that level $t_a$, and their mean $\tau$.
# 4. Regress the $\tau$-quantile of all the window's values $y_i$ on the ranks of their images. That is,
#    minimise $\sum_i \rho_\tau(y_i - \alpha - \beta r_{a(i)})$, where $\rho_\tau(e) = e\,(\tau - 1_{e < 0})$.
#    The prediction is the line at the rank of the original image, clipped to the span of the data.
# 5. For the limits, refit at the 5% and 95% quantiles of the $t_a$, and take the 5% and 95% quantiles of the
#    fitted values.
#
# With `trend="linear"` a least-squares plane is removed first and restored afterwards. Covariates, scattered
# data and sites between cells are declined. A cell that was observed keeps its value.

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((42, 28))
prediction = krigbench.method("gapfill").fit(field.coords, field.values).predict(field.sites)
show_prediction(field, prediction)

# %% [markdown]
# ## Against exact kriging
#
# The second variant has the longer shifts and wider windows that the paper's text describes. Compare the
# errors first, and then the coverage.

# %%
described = krigbench.method("gapfill", shifts="axes", min_observed=25).fit(field.coords, field.values)
compare_with_exact(field, {"gapfill": prediction, "as described": described.predict(field.sites)})

# %% [markdown]
# ## Cost
#
# Each gap costs three small regressions, whatever the size of the grid, and gaps are filled in parallel. For
# a given slope the best intercept is an order statistic, and the loss that remains is convex and piecewise
# linear in the slope. Intersecting its tangents reaches the exact minimum in a few steps.

# %%
rows = []
for side in (50, 100, 200):
    large = example_field((side, side), range=0.05)
    start = time.process_time()
    krigbench.method("gapfill").fit(large.coords, large.values).predict(large.sites)
    rows.append({"gaps": len(large.sites), "CPU seconds": round(time.process_time() - start, 3)})
pd.DataFrame(rows)

# %% [markdown]
# ## Where it fails
#
# The interval measures how much near-copies of one image disagree. It has no term for noise, and none for the
# distance to the nearest observation. So the claimed standard deviation is well below the actual error at the
# shallow depths where most gaps lie.

# %%
wide = example_field((120, 80))
filled = krigbench.method("gapfill").fit(wide.coords, wide.values).predict(wide.sites)
depth = KDTree(wide.coords).query(wide.sites)[0] * 119
squares = pd.DataFrame({"actual error": (filled.mean - wide.truth) ** 2, "claimed sd": filled.sd**2})
_, axes = plt.subplots(figsize=(6.4, 3))
np.sqrt(squares.groupby(np.rint(depth).clip(max=8)).mean()).plot(marker="o", ax=axes, ylim=(0, None))
axes.set(
    xlabel="cells to the nearest observation", ylabel="root mean square", title="Error and claimed error"
)
axes.legend(loc="lower right")

# %% [markdown]
# ## Departures from the paper
#
# - The defaults follow the authors' code: shifts of one cell in eight directions and two along the axes, and
#   a window with two observed values. The text's version is `shifts="axes", min_observed=25`.
# - Several lines can share the least loss. We take the flattest and then the lowest, where a simplex solver
#   takes whichever it meets first.
# - A level of exactly 1 is moved just inside, so that the line rests on the data.
# - The limits are widened to hold the clipped prediction.
# - If no window satisfies the rules, the whole grid is used, so that no gap is left unfilled.
# - The linear trend and prediction beyond the edge of the grid are additions.
#
# ## References
#
# - Gerber, de Jong, Schaepman, Schaepman-Strub and Furrer (2018). Predicting missing values in
#   spatio-temporal remote sensing data. *IEEE Transactions on Geoscience and Remote Sensing*.
# - Heaton et al. (2019). A case study competition among methods for analyzing large spatial data. *Journal of
#   Agricultural, Biological and Environmental Statistics*.
# - Koenker and Bassett (1978). Regression quantiles. *Econometrica*.
