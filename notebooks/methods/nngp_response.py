# %% [markdown]
# # The response nearest-neighbour Gaussian process
#
# The conjugate NNGP fixes the range and the nugget ratio. The response NNGP gives every parameter a prior and
# samples the posterior, so that predictions carry the doubt about all of them. The nearest-neighbour
# approximation is applied to the observations themselves (the *response*), not to a hidden field. The chain
# therefore moves among a few parameters, not among a value for every point.

# %% [markdown]
# ## The model
#
# $$y \sim N\big(X\beta,\ \sigma^2\tilde R(\rho, \alpha)\big), \qquad \alpha = \tau^2/\sigma^2,$$
#
# where $\tilde R$ is the nearest-neighbour version of $\exp(-h/\rho) + \alpha 1_{i=j}$. The priors are flat
# for $\beta$, $IG(a, b)$ for $\sigma^2$, $IG(a_\tau, b_\tau)$ for $\tau^2$, and uniform for the decay
# $1/\rho$. Given $\rho$ and $\alpha$, both $\beta$ and $\sigma^2$ can be integrated out. With $Q$ the
# generalised residual sum of squares,
#
# $$\sigma^2 \mid \rho, \alpha, y \sim IG(a^*, b^*), \qquad a^* = a + a_\tau + \tfrac12(n - p), \qquad
# b^* = b + b_\tau/\alpha + \tfrac12 Q,$$
#
# $$p(\log\rho, \log\alpha \mid y) \propto \rho^{-1}\alpha^{-a_\tau}\,|\tilde R|^{-1/2}\,
# |X^\top\tilde R^{-1}X|^{-1/2}\,(b^*)^{-a^*}.$$
#
# Only two dimensions are left. We fit a $t$ distribution $q$ to them, from the mode and a few pilot draws,
# and use it for independent proposals: a move from $\theta$ to $\theta'$ is accepted with probability
# $\min\{1,\ p(\theta' \mid y)q(\theta) / (p(\theta \mid y)q(\theta'))\}$. The chain is exact whatever $q$ is,
# and a good $q$ makes its draws nearly independent.

# %% [markdown]
# ## A worked example

# %%
import time
import warnings

import matplotlib.pyplot as plt
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((33, 22))
model = krigbench.method("nngp_response").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
summary = pd.DataFrame(model.parameters["intervals"], index=["2.5%", "97.5%"]).T
summary.assign(**{key: model.parameters[key] for key in ("effective_size", "r_hat")}).round(3)

# %% [markdown]
# The *effective size* is the number of independent draws that would be as informative, and $\hat R$ is near
# one when the halves of all the chains agree. The fit warns if either is poor. On the right is the ridge that
# slows a random walk: the data fix the variance over the range much better than either alone.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2))
left.semilogy(model.draws["range"].T, linewidth=0.7)
left.set(xlabel="draw", ylabel="range", title="The chains")
right.loglog(model.draws["range"].ravel(), model.draws["variance"].ravel(), ".", markersize=3)
right.set(xlabel="range", ylabel="variance", title="The posterior")

# %% [markdown]
# ## Against exact kriging

# %%
conjugate = krigbench.method("nngp").fit(field.coords, field.values).predict(field.sites)
compare_with_exact(field, {"response NNGP": prediction, "conjugate NNGP": conjugate})

# %% [markdown]
# ## Cost
#
# Each proposal needs the likelihood, which takes one pass of $O(nm^3)$ over the data. Each draw used in
# prediction takes a like pass over the sites. On large data that is too slow for thousands of proposals, but
# the posterior is narrow and the likelihood is smooth across it. So we compute it at a few points and fit a
# polynomial between them (*Chebyshev interpolation*), doubling the degree until its last term barely matters.
# A proposal outside that region takes its own pass, as do all proposals if no low degree is enough.

# %%
rows = []
for shape in (16, 12), (40, 28):
    other = example_field(shape)
    start = time.process_time()
    fitted = krigbench.method("nngp_response").fit(other.coords, other.values)
    rows.append(
        (len(other.values), min(fitted.parameters["effective_size"].values()), time.process_time() - start)
    )
pd.DataFrame(rows, columns=["observations", "least effective size", "CPU seconds"]).round(1)

# %% [markdown]
# ## Where it fails
#
# An inverse-gamma prior has almost no mass far below its scale, and the data say little about a small nugget.
# So the prior can decide the answer, however well the chains mix. This field has no noise at all.

# %%
clean, intervals = example_field((18, 12), nugget=0.0), {}
for scale in 1e-4, 1.0:
    with warnings.catch_warnings(action="ignore"):
        fitted = krigbench.method("nngp_response", nugget_prior=(2, scale)).fit(clean.coords, clean.values)
    intervals[f"prior scale {scale:g}"] = [*fitted.parameters["intervals"]["nugget"], fitted.converged]
pd.DataFrame.from_dict(intervals, orient="index", columns=["nugget, 2.5%", "97.5%", "chains mixed"])

# %% [markdown]
# One $t$ distribution also fits a curved or two-peaked posterior badly, as when pure noise can be read either
# as a nugget or as a field of very short range. The chains then stick, and need more `draws`.

# %% [markdown]
# ## Departures from the paper
#
# - Heaton et al. describe this model but tabulate only the conjugate one, so there is no published row.
# - The authors' program draws $\beta$ by Gibbs sampling and the other parameters by one random walk of 10,000
#   steps. Ours has the same posterior, but is collapsed, proposes independently and runs several short
#   chains. On large data its likelihood is interpolated, as described under Cost.
# - The paper gives $\beta$ a normal prior and uses 25 neighbours. We follow the program: flat, and 15.
# - Its ordering and prediction step are not recorded. We order from west to east, as the conjugate model
#   does, and give the exact mean and variance of the mixture over evenly spaced draws, with normal intervals.
# - The default priors, which follow the scale of the data, and chords as distances on the sphere, are ours.

# %% [markdown]
# ## References
#
# - Datta, A., Banerjee, S., Finley, A. O. and Gelfand, A. E. (2016). Hierarchical nearest-neighbor Gaussian
#   process models for large geostatistical datasets. *Journal of the American Statistical Association*.
# - Finley, A. O. et al. (2019). Efficient algorithms for Bayesian nearest neighbor Gaussian processes.
#   *Journal of Computational and Graphical Statistics*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
# - Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). Rank-normalization,
#   folding, and localization: an improved R-hat for assessing convergence of MCMC. *Bayesian Analysis*.
