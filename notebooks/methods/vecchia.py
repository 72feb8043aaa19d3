# %% [markdown]
# # Vecchia's approximation
#
# Any joint density is a product of conditionals: the first value, the second given the first, and so on. The
# late factors are the costly ones, because they condition on nearly everything. But once a few close values
# are known, distant ones add little. Vecchia's approximation keeps only the $m$ nearest earlier values in
# each factor. One huge matrix becomes $n$ tiny ones, and the result is still a valid Gaussian density, so its
# parameters can be found by maximum likelihood.

# %% [markdown]
# ## The model
#
# The data have the mean $X\beta$ and the covariance $\sigma^2\exp(-h/\rho) + \tau^2 1_{i=j}$. With $N(i)$ the
# neighbours of point $i$ among those before it,
#
# $$p(y) \approx \prod_i p(y_i \mid y_{N(i)}), \qquad
# y_i \mid y_{N(i)} \sim N\big(x_i^\top\beta + b_i^\top(y - X\beta)_{N(i)},\ \sigma^2 d_i\big).$$
#
# Each factor is a small kriging problem. If $K_i$ holds the correlations among the neighbours, with
# $\alpha = \tau^2/\sigma^2$ added to its diagonal, and $k_i$ their correlations with point $i$, then
#
# $$b_i = K_i^{-1}k_i, \qquad d_i = 1 + \alpha - k_i^\top b_i .$$
#
# The same Cholesky factor gives the derivatives of $b_i$ and $d_i$. So one pass over the data yields the
# likelihood, the best $\beta$, the gradient $g$ and the Fisher information $I$, and *Fisher scoring* moves
# the parameters by $I^{-1}g$. The inverse of $I$ gives their standard errors.
#
# The exponential is only the default. The covariance may be a sum of up to three Matérn *scales*,
#
# $$C(s, t) = \sum_k \sigma_k^2\, M_{\nu_k}\big(\sqrt{(s - t)^\top \Sigma_k^{-1} (s - t)}\big),$$
#
# each with its own smoothness $\nu_k$ and ellipse $\Sigma_k$. With `stationary=False` the variance and
# ellipse of the shortest scale change from place to place, in the form of Paciorek and Schervish (2006).
#
# A site deep in a gap has all its nearest observations on one shore, and would ignore the other. So
# unobserved points, the *knots*, are put in the gaps to carry information across, and the approximation is
# made for data and knots together. One sparse solve gives the mean at the knots given all the data, and a
# site is kriged from its $2m$ nearest observations and knots. Its variance is that of kriging from a mix of
# near and far observations, and includes the uncertainty of $\beta$.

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
model = krigbench.method("vecchia").fit(field.coords, field.values)
show_prediction(field, model.predict(field.sites))
pd.Series({key: model.parameters[key] for key in ("variance", "range", "nugget", "iterations")})

# %% [markdown]
# The order matters. In the *max-min* order each point is the one farthest from all before it. Early points
# are then conditioned on neighbours across the whole map, which tells the likelihood about long distances.
# Late points have close neighbours on every side.

# %%
graph = model.model
_, panels = plt.subplots(1, 3, figsize=(8.4, 2.4), sharey=True)
for axes, position in zip(panels, (40, 200, 700), strict=True):
    point = graph.order[position]
    axes.scatter(*graph.points[graph.order[:position]].T, s=4, color="0.7")
    axes.scatter(*graph.points[graph.neighbors[point]].T, s=12, color="C0")
    axes.scatter(*graph.points[point], s=50, color="C1", marker="*")
    axes.set(aspect="equal", title=f"Point {position + 1} and its neighbours")

# %% [markdown]
# A prediction is smoother than the field. For a quantity that depends on many sites at once, such as the
# highest value under the clouds, draw whole fields with `simulate`.

# %%
draws = model.simulate(field.sites, 500, seed=1)
_, axes = plt.subplots(figsize=(5, 2.6))
axes.hist(draws.max(axis=1), bins=25, color="0.75", label="conditional draws")
axes.axvline(field.truth.max(), color="C0", label="truth")
axes.axvline(model.predict(field.sites).mean.max(), color="C1", linestyle="--", label="highest prediction")
axes.set(xlabel="Highest hidden value", ylabel="Draws")
axes.legend()
# %% [markdown]
# Here the same values are sheared, which stretches the field along a diagonal. The fit finds the ellipse.

# %%
shear = np.array([[1.0, 0.0], [1.0, 1.0]])
sheared = krigbench.method("vecchia", anisotropy=True, smoothness=None).fit(
    field.coords @ shear, field.values
)
directions, lengths, _ = np.linalg.svd(shear.T)
names = ["smoothness", "anisotropy_ratio", "anisotropy_angle"]
pd.DataFrame(
    {
        "true": [0.5, lengths[0] / lengths[1], np.degrees(np.arctan(directions[1, 0] / directions[0, 0]))],
        "estimate": [sheared.parameters[name] for name in names],
        "standard error": [sheared.parameters["standard_errors"][name] for name in names],
    },
    index=names,
).round(2)

# %% [markdown]
# ## Against exact kriging
#
# With every earlier point as a neighbour nothing is approximated. The gap closes long before that.

# %%
fits = {f"{m} neighbours": krigbench.method("vecchia", neighbors=m) for m in (3, 10, 25)}
fits["25 neighbours, no knots"] = krigbench.method("vecchia", prediction="nearest")
compare_with_exact(
    field, {label: fit.fit(field.coords, field.values).predict(field.sites) for label, fit in fits.items()}
)

# %% [markdown]
# ## Cost
#
# A pass takes $O(nm^3)$ time and $O(nm)$ memory, and ordering the points about $O(n\log n)$. The small
# systems all have one size, so the processor's vector instructions solve several at once. The first steps of
# a search need only a rough direction, so on large data they use a weighted sample of the $n$ factors, and
# only the last few use them all. If the model is wrong, Fisher's information misjudges the curvature of the
# likelihood, and so the length of a step. For a Matérn, the sample's gradients correct that.

# %%
rows = []
for shape in (60, 40), (120, 80), (240, 160):
    larger = example_field(shape)
    start = time.process_time()
    fitted = krigbench.method("vecchia").fit(larger.coords, larger.values)
    rows.append((len(larger.values), fitted.parameters["iterations"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "steps on all the data", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# Near values screen off far ones only if they are accurate. Under heavy noise exact kriging averages over
# many observations, and a few neighbours cannot. The table gives the distance from the exact mean, in
# standard errors of the exact prediction of the field, with the true parameters.

# %%
gaps = {}
for nugget in 0.01, 1.0, 16.0:
    noisy, known = example_field((42, 28), nugget=nugget), {"variance": 4.0, "range": 0.2, "nugget": nugget}
    exact = krigbench.method("exact", **known).fit(noisy.coords, noisy.values).predict(noisy.sites)
    for m in 10, 25:
        near = krigbench.method("vecchia", neighbors=m, **known).fit(noisy.coords, noisy.values)
        gap = (near.predict(noisy.sites).mean - exact.mean) / exact.latent_sd
        gaps.setdefault(f"{m} neighbours", {})[nugget] = np.sqrt(np.mean(gap**2))
pd.DataFrame(gaps).rename_axis("nugget").round(2)

# %% [markdown]
# The likelihood is the other weakness. Nearly all its factors compare close neighbours, so a model that fits
# them better may still fill wide gaps worse. `auto` guards against that with hold-outs. The standard errors
# assume that the model is right, and are too small when it is not.

# %% [markdown]
# ## Departures from the paper
#
# This method was not in the competition of Heaton et al., nor among the predictors of Bradley et al. It
# follows Guinness (2018, 2021), with these differences.
#
# - The max-min order is exact, and the factors are not grouped into blocks.
# - Scoring steps are bounded, halved until the likelihood rises, and corrected by the last change in the
#   gradient. The nugget is stepped on a linear scale, so it can reach its floor, which is all but zero.
# - Sites are predicted from observations and knots, never from each other, so no site's result depends on
#   which others were asked for. Joint prediction follows Katzfuss et al. (2020), with the knots in the sites'
#   place.
# - Sites take twice as many neighbours as the likelihood does, as in GPBoost. That factor was
#   not chosen blind; see the manual's `docs/departures.md`.
# - The local variance and ellipse are one step of local Fisher scoring from the stationary fit. The reported
#   parameters and likelihood are those of the stationary fit.
# - Knots and simulated sites carry noise of $10^{-8}$ times the variance, which keeps smooth fields regular.
# - On the sphere, distances are chords.

# %% [markdown]
# ## References
#
# - Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes. *Journal of
#   the Royal Statistical Society, Series B*.
# - Guinness, J. (2018). Permutation and grouping methods for sharpening Gaussian process approximations.
#   *Technometrics*.
# - Guinness, J. (2021). Gaussian process learning via Fisher scoring of Vecchia's approximation. *Statistics
#   and Computing*.
# - Katzfuss, M., Guinness, J., Gong, W. and Zilber, D. (2020). Vecchia approximations of Gaussian-process
#   predictions. *Journal of Agricultural, Biological and Environmental Statistics*.
# - Paciorek, C. J. and Schervish, M. J. (2006). Spatial modelling using a new class of nonstationary
#   covariance functions. *Environmetrics*.
