# %% [markdown]
# # Fixed rank kriging
#
# Kriging is slow because it treats every observation as a new direction in which the field can vary. Fixed
# rank kriging (FRK) allows only a few hundred: it writes the field as a weighted sum of smooth bumps, wide
# ones for the broad pattern and narrow ones for detail, and calls whatever they miss white noise. The
# unknowns are then the weights of the bumps, and no matrix is larger than their number, however many data
# there are.

# %% [markdown]
# ## The model
#
# $$y(s) = x(s)^\top\beta + h(s)^\top\eta + \xi(s) + \varepsilon(s), \qquad \eta \sim N(0, K).$$
#
# The vector $h(s)$ holds $r$ *bisquares* $(1 - d^2/R^2)_+^2$, where $d$ is the distance from $s$ to a centre.
# The centres lie on triangular lattices of several spacings, and the radius $R$ is in proportion to the
# spacing. There are two white terms. The *fine-scale variation* $\xi$ is part of the field, and the
# *measurement error* $\varepsilon$ is not. The likelihood sees only the sum $\nu$ of their variances, so
# $\sigma^2_\varepsilon$ (the `nugget`) is either known or read off the semivariogram at distance zero.
#
# By default the lattices are independent, and the weights on lattice $l$ have the covariance
# $\sigma_l^2 \exp(-d/\phi_l)$. The setting `structure` can instead leave $K$ free, or make it a multiple of
# $I$.
#
# The EM (expectation–maximisation) algorithm finds the parameters. Given them, the weights are normal with
# covariance and mean
#
# $$P = (K^{-1} + H^\top H/\nu)^{-1}, \qquad \mu = P H^\top (y - X\beta)/\nu .$$
#
# Given that, the new $K$ is the member of its family that best fits $P + \mu\mu^\top$, the new $\beta$ is the
# regression of $y - H\mu$ on $X$, and the new $\nu$ is the expected squared residual. At a new site the
# prediction is $x^\top\beta + h^\top\mu$, and the field's variance is $h^\top P h + \sigma^2_\xi$.

# %% [markdown]
# ## A worked example
#
# Most fits warn that a range $\phi_l$ is on its lower bound. The weights on that lattice have then come out
# independent, and their correlation is all that the warning puts in doubt.

# %%
import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((36, 24))
model = krigbench.method("frk").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series(
    {key: model.parameters[key] for key in ("functions", "nugget", "fine_scale_variance", "iterations")}
)

# %% [markdown]
# Below, on the left, are the centres, with the support of one bisquare from each lattice. They pass the edge
# of the data so that the border is covered as well as the middle. On the right, EM gains likelihood at every
# step.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 4.4), width_ratios=(3, 2))
left.scatter(*field.coords.T, s=1, color="0.75")
for level, (centres, spacing) in enumerate(zip(model.basis.centres, model.basis.spacings, strict=True)):
    left.scatter(*centres.T, s=60 / 3**level, color=f"C{level}", zorder=5 - level)
    middle = centres[np.linalg.norm(centres - field.coords.mean(axis=0), axis=1).argmin()]
    left.add_patch(plt.Circle(middle, model.basis.overlap * spacing, fill=False, color=f"C{level}"))
left.set(aspect="equal", xlabel="x", ylabel="y", title="Centres of the three lattices, over the data")
right.plot(range(1, model.estimate.iterations + 1), model.estimate.log_likelihoods[1:], marker=".")
right.set(xlabel="EM step", ylabel="log-likelihood", title="Progress of EM")

# %% [markdown]
# ## Against exact kriging
#
# The bisquares cannot follow anything narrower than the finest lattice, so the gap to exact kriging depends
# above all on how many there are.

# %%
fits = {f"about {count} functions": krigbench.method("frk", functions=count) for count in (30, 100, 220)}
compare_with_exact(
    field, {label: fit.fit(field.coords, field.values).predict(field.sites) for label, fit in fits.items()}
)

# %% [markdown]
# ## Cost
#
# Each observation lies under a few dozen bisquares at most, so one sparse pass forms $H^\top H$, $H^\top X$
# and $H^\top y$. After it an EM step costs $O(r^3)$ and never looks at the data again.

# %%
rows = []
for shape in (45, 30), (90, 60), (180, 120):
    larger = example_field(shape)
    start = time.process_time()
    fitted = krigbench.method("frk", functions=150).fit(larger.coords, larger.values)
    rows.append((len(larger.values), fitted.parameters["iterations"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "EM steps", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# With dense data, what the bisquares miss is far from white, yet the model counts each observation as fresh
# evidence. The weights are then hardly shrunk at all. Wide and narrow bisquares take huge weights that cancel
# where there are data, to fit small ripples, and fail to cancel in a gap. Below, the data stop at the dashed
# line. Three bases of nearly the same size agree up to it. Beyond it the papers' predictor (`bounded=False`)
# can go far astray, by an amount that depends on the basis.
#
# By default we therefore fit a second time, more cautiously. All the data in a cell half as wide as the
# finest spacing count as one observation, and no lattice's weights may vary more than the data do. That fit
# is blurred where the data are dense, so it is used only in gaps. It takes over gradually, between one and
# two spacings of the data from the nearest observation. Its estimates are in `parameters["in_gaps"]`.

# %%
dense_field = example_field((150, 100), hidden=0.01)
kept = dense_field.coords[:, 0] < 0.75
row = np.isclose(dense_field.coords[:, 1], np.median(dense_field.coords[:, 1]), atol=0.004)
_, axes = plt.subplots(figsize=(8.4, 3))
axes.plot(dense_field.coords[row, 0], dense_field.values[row], ".", color="0.6", label="truth")
transect = dense_field.coords[row] + 1e-6  # Beside the data, where the fine-scale term is unknown.
for count, bounded in (170, False), (200, False), (230, False), (200, True):
    fitted = krigbench.method("frk", functions=count, bounded=bounded)
    with warnings.catch_warnings(action="ignore", category=krigbench.KrigbenchWarning):
        mean = fitted.fit(dense_field.coords[kept], dense_field.values[kept]).predict(transect).mean
    axes.plot(transect[:, 0], mean, label=f"about {count} functions{', bounded' * bounded}")
axes.axvline(0.75, color="0.3", linestyle="--")
axes.set(xlabel="x", ylabel="value", title="A transect that runs past the end of the data")
axes.legend()

# %% [markdown]
# The setting `omit_finest` removes the finest bisquares from a gap, as the competition's FRK team did for the
# largest cloud. An unstructured $K$ has a weakness of its own: from a single field its likelihood is greatest
# at a matrix of rank one, so the further EM runs, the less it shrinks. It needs many data for each function.

# %% [markdown]
# ## Departures from the paper
#
# - The cautious fit for gaps is our addition. The studies of the papers turn it off with `bounded=False`.
# - Heaton et al. took centres from a random triangular mesh that was not kept. We use regular lattices over
#   the same widened outline, with nearly the same number of functions. As the last figure suggests, scores
#   under large clouds depend on that choice, and `origin` moves the lattices to show by how much.
# - They computed the semivariogram from a random sample of raw values. We use all the residuals from the
#   trend, and do not let the extrapolating line slope downwards.
# - Their M-step searches for each range by Nelder–Mead. Ours takes one guarded Newton step with the variance
#   profiled out, which has the same fixed points. The ranges are bounded, and start at the lattice spacings.
# - Their scores use the standard deviation of the field. Our `sd` adds the measurement error, and `latent_sd`
#   is theirs. As in both papers, neither includes the uncertainty of $\beta$ or of the other parameters.
# - Bradley et al. do not list their basis or their rule for stopping EM. We stop on the gain in likelihood.
#   Over the globe our centres follow Fibonacci spirals, and distances are chords.
# - Observations at one place are fitted as if each had its own fine-scale term.

# %% [markdown]
# ## References
#
# - Cressie, N. and Johannesson, G. (2008). Fixed rank kriging for very large spatial data sets. *Journal of
#   the Royal Statistical Society, Series B*.
# - Katzfuss, M. and Cressie, N. (2011). Spatio-temporal smoothing and EM estimation for massive
#   remote-sensing data sets. *Journal of Time Series Analysis*.
# - Bradley, J. R., Cressie, N. and Shi, T. (2016). A comparison of spatial predictors when datasets could be
#   very large. *Statistics Surveys*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
