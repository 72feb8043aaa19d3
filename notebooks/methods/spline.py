# %% [markdown]
# # The thin-plate smoothing spline
#
# Picture a thin metal sheet, tied by a spring to each observation. A stiff sheet stays nearly flat, and a
# limp one passes through every point. The smoothing spline is the shape in which the sheet comes to rest. It
# has one parameter, the stiffness, which we choose by how well the sheet predicts each point when that
# point's spring is cut. No probability is involved, so it gives no standard deviation.

# %% [markdown]
# ## The model
#
# The spline minimises
#
# $$\sum_i \left(y_i - f(s_i)\right)^2 + \frac{\theta}{8\pi}\iint (f_{xx}^2 + 2f_{xy}^2 + f_{yy}^2).$$
#
# A plane has no bending energy, so it is always fitted, whatever `trend` says. Covariates join it in the
# matrix $X$. With $W_{ij} = h_{ij}^2 \log h_{ij}$ for the distances $h_{ij}$, the solution is
#
# $$f(s) = x(s)^\top\beta + \sum_i c_i\, \|s - s_i\|^2 \log\|s - s_i\|, \qquad
# (W + \theta I)\,c + X\beta = y, \quad X^\top c = 0 .$$
#
# These are the equations of universal kriging, with $W$ as the covariance and the `penalty` $\theta$ as the
# nugget. Let the columns of $B$ be the eigenvectors of $W$ within the space orthogonal to $X$, with
# eigenvalues $d_k$. Then $c = My$ for $M = B\,\mathrm{diag}\left(1 / (d_k + \theta)\right)B^\top$, and the
# error in predicting $y_i$ from all the others is $c_i / M_{ii}$. So cross-validation needs no refits.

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

field = example_field((30, 20), nugget=0.4)
model = krigbench.method("spline").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("penalty", "degrees_of_freedom", "leave_one_out_rmse")})

# %% [markdown]
# ## Against exact kriging

# %%
compare_with_exact(field, {"spline": prediction})

# %% [markdown]
# ## Cost
#
# One eigendecomposition takes $O(n^3)$ time and $O(n^2)$ memory, and each trial penalty $O(n^2)$ more. Beyond
# `max_points` rows the method declines at once.
#
# On large data a Cholesky factor is much cheaper than an eigendecomposition, but serves only one penalty. So
# we first guess the penalty cheaply, by cross-validating small splines on patches of the map. A factor of the
# whole system then gives the true error and its slope there, which corrects the guess until it moves by less
# than 2%. One or two factors are usually enough. The fit and the error reported are exact at that penalty. If
# the error has two dips of nearly equal depth, the guess decides between them.

# %%
rows = []
for side in (16, 24, 36):
    large = example_field((side, side), nugget=0.4)
    start = time.process_time()
    krigbench.method("spline").fit(large.coords, large.values)
    rows.append({"points": len(large.values), "CPU seconds": round(time.process_time() - start, 3)})
pd.DataFrame(rows)

# %% [markdown]
# ## Where it fails
#
# A point that is left out still has close neighbours, and a site deep in a gap has none. The sheet carries
# the slope at the edge of a gap on into it, where kriging would return to the mean. So the leave-one-out
# error is no guide to the error in the gaps, and need not be least at the same penalty.

# %%
penalties = model.parameters["penalty"] * np.logspace(-3, 3, 13)
fits = [krigbench.method("spline", penalty=each).fit(field.coords, field.values) for each in penalties]
in_gaps = [np.sqrt(np.mean((fit.predict(field.sites).mean - field.truth) ** 2)) for fit in fits]
_, axes = plt.subplots(figsize=(6.4, 3))
axes.semilogx(penalties, [fit.parameters["leave_one_out_rmse"] for fit in fits], label="leave-one-out")
axes.semilogx(penalties, in_gaps, label="in the gaps")
axes.axvline(model.parameters["penalty"], color="0.6", linestyle=":", label="chosen")
axes.set(xlabel="penalty", ylabel="RMSE", title="The gaps want a stiffer sheet")
axes.legend()

# %% [markdown]
# ## Departures from the paper
#
# - The covariates of Bradley et al. (2016) are an intercept and latitude. We add longitude, since the
#   minimiser of their equation 3.14 leaves the whole plane free. Without it the system can be singular.
# - They computed the predictor with Matlab's `griddata`. We solve their equation 3.11 directly, and test the
#   result against `Tps` in the R package fields, whose `lambda` is $\theta / 8\pi$ on unscaled coordinates.
# - `penalty` is the $\theta$ of their equation 3.11. That of equation 3.14 differs by a constant factor.
# - A row that alone determines a coefficient cannot be predicted from the rest, and is left out of the
#   cross-validation error.
#
# ## References
#
# - Bradley, Cressie and Shi (2016). A comparison of spatial predictors when datasets could be very large.
#   *Statistics Surveys*.
# - Wahba (1990). *Spline Models for Observational Data*. SIAM.
