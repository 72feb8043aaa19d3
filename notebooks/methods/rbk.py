# %% [markdown]
# # Reduced basis kriging
#
# Like fixed rank kriging, this method writes the field as a weighted sum of $m$ smooth bumps plus white
# noise. It then makes two further economies. The weights are taken to be independent, since overlapping
# bumps already correlate neighbouring places. And the $n$ observations are replaced by the $m$ numbers that
# describe their projection onto the bumps, so the likelihood is that of a small dataset.

# %% [markdown]
# ## The model
#
# $$y = X\beta + S\eta + \epsilon, \qquad \eta \sim N(0, \rho I), \qquad \epsilon \sim N(0, \sigma^2 I).$$
#
# Column $k$ of $S$ is the *bisquare* $(1 - d^2/r^2)_+^2$, where $d$ is the distance to knot $k$ of a
# triangular lattice. The radius $r$ is the lattice's spacing times the `bandwidth` $b$. We call $\rho$ the
# `variance` and $\sigma^2$ the `nugget`.
#
# First the trend is projected out of $y$ and $S$, which leaves $\tilde y$ and $\tilde S$. With the
# decomposition $\tilde S = QR$, the *reduced data* are
#
# $$y^* = Q^\top \tilde y \sim N(0,\; \rho R R^\top + \sigma^2 I),$$
#
# and $\rho$ and $\sigma^2$ maximise their likelihood. Given those, the weights have covariance and mean
#
# $$P = (\tilde S^\top \tilde S/\sigma^2 + I/\rho)^{-1}, \qquad \mu = P \tilde S^\top \tilde y/\sigma^2 .$$
#
# At a site with detrended bisquares $a$, the prediction is the least-squares trend plus $a^\top\mu$. Its
# variance is $a^\top P a + \sigma^2$, plus that of the least-squares trend.
#
# The setting `estimator` offers the paper's two rivals, which maximise the likelihood of all of $\tilde y$ by
# EM. `em_identity` keeps the covariance $K$ of the weights at $\rho I$, and `em_full` leaves it free.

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

field = example_field((42, 28))
model = krigbench.method("rbk").fit(field.coords, field.values)
show_prediction(field, model.predict(field.sites))
pd.Series({key: model.parameters[key] for key in ("knots", "variance", "weights_noise", "nugget")})

# %% [markdown]
# Below, on the left, are the knots and the support of one bisquare. On the right is the paper's way of
# choosing a basis: give lists for `bandwidth` and `resolutions`, and the fit with the least mean standard
# error is kept.

# %%
searched = krigbench.method("rbk", bandwidth=[0.75, 1.0, 1.25, 1.5, 2.0, 2.5], resolutions=[1, 2, 3])
search = pd.DataFrame(searched.fit(field.coords, field.values).parameters["search"])
knots = model.basis.knots
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2))
left.scatter(*field.coords.T, s=1, color="0.75")
left.scatter(*knots.T, s=10, marker="^")
middle = knots[np.linalg.norm(knots - knots.mean(axis=0), axis=1).argmin()]
radius = model.parameters["bandwidth"] * model.parameters["spacings"][0]
left.add_patch(plt.Circle(middle, radius, fill=False, color="C1"))
left.set(aspect="equal", xlabel="x", ylabel="y", title="Knots, over the data")
search.pivot(index="bandwidth", columns="resolutions", values="criterion").plot(ax=right, marker=".")
right.set(ylabel="mean standard error", title="Search over bases")

# %% [markdown]
# ## Against exact kriging
#
# As the paper has it (`bounded=False`), each estimator is exact kriging under its own fitted covariance,
# $SKS^\top + \sigma^2 I$. The gap below is the price of that covariance: it has no detail finer than the
# lattice and, when $K = \rho I$ on one lattice, no correlation beyond two radii.

# %%
ESTIMATORS = "reduced", "em_identity", "em_full"
fits = {name: krigbench.method("rbk", estimator=name, bounded=False) for name in ESTIMATORS}
compare_with_exact(
    field, {name: fit.fit(field.coords, field.values).predict(field.sites) for name, fit in fits.items()}
)

# %% [markdown]
# ## Cost
#
# One sparse pass over the data gives $\tilde S^\top \tilde S$, and its eigendecomposition costs $O(m^3)$. In
# those eigenvectors $RR^\top$ is diagonal, so each value of the reduced likelihood costs only $O(m)$.
#
# The paper finds this faster than EM, whose steps cost $O(m^3)$ each. That EM is `em_algebra="dense"`, and
# our study of the paper races against it. But the same eigenvectors make EM cheap too, which is our own
# addition: with $K = \rho I$ every matrix is diagonal, and with a free $K$ the inverse $K^{-1}$ is diagonal
# but for a term of rank one.
#
# The table shows how much of a difference in speed is owed to this algebra alone. It times estimation and
# prediction together, as the paper does. It has one small fit of each, so read only large differences from
# it.

# %%
rows = []
for name, algebra in [("reduced", "diagonal")] + [
    (e, a) for e in ESTIMATORS[1:] for a in ("diagonal", "dense")
]:
    start = time.process_time()
    fit = krigbench.method("rbk", estimator=name, em_algebra=algebra, bounded=False)
    fit.fit(field.coords, field.values).predict(field.sites)
    rows.append((name, algebra, fit.parameters["iterations"], 1000 * (time.process_time() - start)))
pd.DataFrame(rows, columns=["estimator", "algebra", "scans or steps", "CPU milliseconds"]).round(1)

# %% [markdown]
# ## Where it fails
#
# The reduction discards the scatter of the data about the bisquares, which is the best evidence of
# $\sigma^2$. What remains tells noise from signal only through the spread of the eigenvalues, and so leans
# hard on $K = \rho I$ being true. Below, the lattice stays the same while the data grow denser. The reduced
# estimate of the nugget parts from the variance of the discarded data, and the intervals go with it.
#
# That estimate is right for one purpose. Neighbours share what the bisquares miss, so broad averages of the
# data are noisier than independent errors would make them, and the weights should be shrunk accordingly. By
# default we keep it for the weights, as `weights_noise`, and take the `nugget` of a new observation from the
# discarded data.

# %%
rows = []
for shape in (30, 20), (60, 40), (150, 100):
    denser = example_field(shape, hidden=0.1)
    for name, bounded in ("reduced", False), ("em_identity", False), ("reduced", True):
        fit = krigbench.method("rbk", estimator=name, knots_across=12, bounded=bounded)
        with warnings.catch_warnings(action="ignore", category=krigbench.KrigbenchWarning):
            prediction = fit.fit(denser.coords, denser.values).predict(denser.sites)
        error = np.sqrt(np.mean((prediction.mean - denser.truth) ** 2))
        noise = fit.parameters["nugget"], fit.parameters["leftover_variance"]
        rows.append((len(denser.values), name, bounded, *noise, prediction.sd.mean(), error))
columns = ["observations", "estimator", "bounded", "nugget", "discarded", "mean sd", "RMSE"]
pd.DataFrame(rows, columns=columns).round(2)

# %% [markdown]
# EM has the opposite weakness. It shrinks the weights too little, so they can grow huge and cancel only where
# there are data. In a gap, the default therefore predicts from a second, cautious fit of the reduced
# likelihood, whatever the `estimator`. That fit takes over gradually, between one and two spacings of the
# data from the nearest observation. Its $\sigma^2$ is at least the variance of the discarded data, and its
# bisquares have at most twice the variance of the data. So that its intervals are wide enough, any variance
# of the data that it leaves out is added, as far as $\sigma^2$ allows.
#
# The paper's search inherits the first weakness, since its criterion is mostly $\sigma$: it can favour a
# basis for which the nugget happens to come out low. A bandwidth under $1/\sqrt{3}$ leaves places that no
# bisquare covers, where the prediction is the bare trend. And a free $K$ is more than one field can
# determine: its likelihood is greatest at a matrix of rank one, so `em_full` hardly shrinks the weights.

# %% [markdown]
# ## Departures from the paper
#
# - The nugget from the discarded data, and the fit for gaps, are our additions. `bounded=False` turns both
#   off, as in the study of the paper.
# - We decompose $\tilde S^\top \tilde S$ in place of $\tilde S$. The likelihood is the same, but for its
#   constant, in which we count the reduced data. Directions that the data do not see are left out of it and
#   keep their prior variance, so the basis need not have full rank.
# - Fine-scale variation and measurement error share one `nugget`. The paper's standard error, with no
#   measurement error, is our `sd`. As there, every site is treated as a new place.
# - The paper adds the least-squares trend to the kriged field. By default we detrend the bisquares at the
#   sites, so that what they share with the trend is not counted twice, and we include the trend's
#   uncertainty. `trend_fit="ols"` follows the paper's description.
# - A constant mean is always projected out, whereas the paper's simulation takes it to be zero.
# - The paper gives its knot counts but no rule for placing them. Ours gives its three counts on a square.
#   On an irregular region `knot_reach` keeps the knots near data, in place of those inside a border. Further
#   resolutions add coarser lattices, whose weights have the same variance.
# - The search averages the standard error over the training places, not over the sites to be predicted.
# - The paper states no start, tolerance or cap for EM. We use the EM of `frk`, with no known
#   measurement error: it stops on the gain in likelihood, and counts the fine-scale term as noise rather than
#   as missing data. The start has little noise, which puts a free $K$ close to rank one after one step. So
#   with few knots `em_full` stops almost at once, where another start would take many steps.

# %% [markdown]
# ## References
#
# - Pazdernik, K., Maitra, R., Nychka, D. and Sain, S. (2018). Reduced basis kriging for big spatial fields.
#   *Sankhya A*.
# - Cressie, N. and Johannesson, G. (2008). Fixed rank kriging for very large spatial data sets. *Journal of
#   the Royal Statistical Society, Series B*.
# - Katzfuss, M. and Cressie, N. (2011). Spatio-temporal smoothing and EM estimation for massive
#   remote-sensing data sets. *Journal of Time Series Analysis*.
