# %% [markdown]
# # The predictive process
#
# Choose a few hundred places, called knots. If you knew the field at the knots, you could krige it everywhere
# else at little cost. The predictive process takes that kriged surface as the model of the field. It is a
# low-rank model like fixed rank kriging, but there is no basis to design, because the covariance function
# supplies one. The analysis is Bayesian, so predictions allow for doubt about the parameters.

# %% [markdown]
# ## The model
#
# Let the parent field have covariance $\sigma^2 \exp(-h/\phi)$. Write $C$ for the correlation among the $m$
# knots, $c(s)$ for the correlation of a place with them, and $w^* \sim N(0, \sigma^2 C)$ for the field there:
#
# $$y(s) = x(s)^\top\beta + c(s)^\top C^{-1} w^* + \xi(s) + \varepsilon(s), \qquad
#   \varepsilon(s) \sim N(0, \tau^2).$$
#
# The *plain* form has no $\xi$. A kriged surface varies less than the field, so this form loses variance
# between the knots and the nugget $\tau^2$ grows to make it up. The *modified* form puts the lost variance
# back as white noise: $\operatorname{var} \xi(s) = \sigma^2 \{1 - c(s)^\top C^{-1} c(s)\}$.
#
# The priors are flat for $\beta$, inverse gamma for $\sigma^2$ and $\tau^2$, and uniform for $1/\phi$. Given
# $\phi$ and the ratio $\alpha = \tau^2/\sigma^2$, the data have covariance $\sigma^2 V$ for a known $V$, and
# $w^*$, $\beta$ and $\sigma^2$ integrate out:
#
# $$p(\phi, \log\alpha \mid y) \propto p(\phi)\, |V|^{-1/2}\, |X^\top V^{-1} X|^{-1/2}\, \alpha^{-a_\tau}
#   \left(b_\sigma + \frac{b_\tau}{\alpha} + \frac{Q}{2}\right)^{-(a_\sigma + a_\tau + (n-p)/2)} .$$
#
# Here $a$ and $b$ are the priors' shapes and scales, and $Q$ is the generalised least-squares sum of squares.
# A smooth density in two dimensions needs no Markov chain. We find its peak, lay the trapezoid rule over it,
# and average the predictions at the nodes.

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
from krigbench.reporting.style import SD_COLOURS


def fit(data, **settings):
    return krigbench.method("predictive_process", **settings).fit(data.coords, data.values)


field = example_field((36, 24))
model = fit(field, knots=(10, 7))
show_prediction(field, model.predict(field.sites))
pd.Series({key: model.parameters[key] for key in ("variance", "range", "nugget", "evaluations")}).round(3)

# %% [markdown]
# The standard deviation of the modified form dips at each knot, where nothing is lost, whether or not there
# are data nearby. On the right are the ranges over which the predictions are averaged.

# %%
everywhere = np.stack(np.meshgrid(*np.linspace(0, field.coords.max(axis=0), 90).T), axis=-1)
spread = model.predict(everywhere.reshape(-1, 2)).latent_sd.reshape(90, 90)
figure, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3), width_ratios=(3, 2))
image = left.pcolormesh(everywhere[..., 0], everywhere[..., 1], spread, cmap=SD_COLOURS, vmin=0)
figure.colorbar(image, label="sd of the field")
left.scatter(*model.knots.T, s=14, color="white", edgecolor="black", linewidth=0.5)
left.set(aspect="equal", xlabel="x", ylabel="y", title="Knots, and the standard deviation")
right.stem(model.parameters["range_nodes"], model.parameters["range_weights"], basefmt=" ")
right.set(xscale="log", xlabel="range", ylabel="weight", title="Posterior of the range")

# %% [markdown]
# ## Against exact kriging
#
# With a knot at every observation and every site, both forms are exact kriging. With fewer, they smooth away
# whatever is narrower than the spacing of the knots.

# %%
compare_with_exact(
    field,
    {
        f"{form}, {columns} × {rows} knots": fit(field, knots=(columns, rows), modified=modified).predict(
            field.sites
        )
        for columns, rows in [(6, 4), (12, 8)]
        for form, modified in [("plain", False), ("modified", True)]
    },
)

# %% [markdown]
# ## Cost
#
# The basis changes with the range, so each range costs $O(nm^2)$. In the plain form each ratio then costs
# only $O(m^3)$, and no $n \times m$ matrix is kept. In the modified form the ratio reweights the
# observations, so each costs another $O(nm^2)$, and the basis stays in memory. Those weights change smoothly
# with the ratio, so after a few ratios the next is interpolated from them, to several digits.

# %%
timings = []
for shape in (36, 24), (90, 60):
    larger = example_field(shape)
    for modified in False, True:
        start = time.process_time()
        evaluations = fit(larger, knots=(8, 6), modified=modified).parameters["evaluations"]
        timings.append((len(larger.values), modified, evaluations, time.process_time() - start))
pd.DataFrame(timings, columns=["observations", "modified", "evaluations", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# When the data are much denser than the knots, the model passes over the observations next to a site, which
# are the ones that matter. More data cannot help; only more knots can. Below we predict scattered missing
# cells. The error grows as the range shortens, and the last column shows that even the plain average of the
# four nearest observations does better at every range.

# %%
results = []
for range_ in 0.4, 0.1, 0.04:
    sample = example_field((60, 40), range=range_, hidden=0.01)
    held = np.random.default_rng(0).random(len(sample.values)) < 0.1
    coords, values, sites = sample.coords[~held], sample.values[~held], sample.coords[held]
    mean = krigbench.method("predictive_process", knots=(8, 6)).fit(coords, values).predict(sites).mean
    nearest = np.linalg.norm(sites[:, None] - coords, axis=2).argsort(axis=1)[:, :4]
    errors = [np.sqrt(np.mean((m - sample.values[held]) ** 2)) for m in (mean, values[nearest].mean(axis=1))]
    results.append((range_, errors[0], errors[0] / errors[1]))
pd.DataFrame(results, columns=["true range", "RMSE", "relative to four neighbours"]).round(2)

# %% [markdown]
# The parameters also describe the approximation rather than the field: the plain form's nugget is mostly
# variation that the knots miss, so its `latent_sd` is much too small.

# %% [markdown]
# ## Departures from the paper
#
# - Both papers run long Markov chains. We integrate the posterior by quadrature, which assumes that it has
#   one peak, and report its exact mean and standard deviation with a normal interval, in place of the median
#   and quantiles of draws.
# - The text of Heaton et al. describes the modified form on 14 × 14 knots, but their program is the plain
#   form and their stored predictions match 16 × 16 knots. The study runs both.
# - Their update of the decay leaves out the likelihood of the data. We use the whole posterior.
# - Bradley et al. give neither their knots nor the numbers in their priors, so ours follow the size and scale
#   of the data. Over the globe the knots follow a Fibonacci spiral, and distances are chords.
# - At the place of an observation their software returns that observation. We treat it as any other site,
#   with a new $\xi$ and a new error.

# %% [markdown]
# ## References
#
# - Banerjee, S., Gelfand, A. E., Finley, A. O. and Sang, H. (2008). Gaussian predictive process models for
#   large spatial data sets. *Journal of the Royal Statistical Society, Series B*.
# - Finley, A. O., Sang, H., Banerjee, S. and Gelfand, A. E. (2009). Improving the performance of predictive
#   process modeling for large datasets. *Computational Statistics & Data Analysis*.
# - Bradley, J. R., Cressie, N. and Shi, T. (2016). A comparison of spatial predictors when datasets could be
#   very large. *Statistics Surveys*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
