# %% [markdown]
# # Local approximate Gaussian processes
#
# To predict at one site, most of the data hardly matter. LAGP picks the few dozen points that matter most,
# fits a Gaussian process to them alone, predicts, and throws the fit away. The best points are not simply the
# nearest, so it picks them one at a time by how much each lowers the variance at the site. Every site gets
# its own parameters, which lets the surface be rough in one place and smooth in another. A small global
# process, fitted first, carries the broad pattern that no local fit can see.

# %% [markdown]
# ## The model
#
# Both stages are zero-mean processes with covariance $\tau^2 K$, where
#
# $$K(s, s') = \exp\left(-\frac{(x - x')^2}{\theta_x} - \frac{(y - y')^2}{\theta_y}\right) + g\,1_{s = s'}.$$
#
# Integrating $\tau^2$ out leaves, for $m$ values $z$, the log-likelihood
# $-\frac m2 \log\psi - \frac12\log|K|$ with $\psi = z^\top K^{-1} z$. The estimates maximise this plus weak
# gamma priors, scaled to the data.
#
# The **global stage** is fitted to `global_points` well-spread points. Its mean is subtracted from all the
# data, and the coordinates are divided by its $\sqrt\theta$.
#
# The **local stage** starts from the `start_neighbors` nearest points. From the `candidates` nearest, it then
# adds the point $u$ with the largest
#
# $$\frac{c(u, s)^2}{v(u)},$$
#
# until there are `neighbors`. Here $c$ and $v$ are the covariance with the site $s$ and the variance, nugget
# included, given the points so far. The ratio is the fall in the variance at $s$, and is known as ALC (active
# learning, Cohn). The parameters are then fitted to this design. The prediction is the sum of the two means,
# with variance
#
# $$\frac{\psi_G}{m_G}\left(1 - k_G^\top K_G^{-1} k_G\right)
# + \frac{\psi}{m - 2}\left(1 + g - k^\top K^{-1} k\right).$$

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, score_table, show_prediction

field = example_field((30, 20))
model = krigbench.method("lagp").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("global_ranges", "nugget_ratio", "iterations")})

# %% [markdown]
# Below, on the left, are the points of the global stage. On the right is the design for the least certain
# site (the star), coloured by the order of choice.

# %%
site, coords = field.sites[prediction.sd.argmax()], model.data.coords
design = model.local_design(site)
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 2.9))
for axes, title in ((left, "Global design"), (right, "One local design")):
    axes.scatter(*coords.T, s=4, color="0.75")
    axes.set(aspect="equal", xlabel="x", title=title)
left.set_ylabel("y")
left.scatter(*coords[model.global_rows].T, s=14)
plt.colorbar(right.scatter(*coords[design].T, c=np.arange(len(design)) + 1, s=18), label="order of choice")
right.scatter(*site, marker="*", s=90, color="black")

# %% [markdown]
# ## Against exact kriging
#
# With `start_neighbors` as large as the design, no point is chosen greedily.

# %%
nearest = krigbench.method("lagp", start_neighbors=50).fit(field.coords, field.values)
compare_with_exact(field, {"greedy designs": prediction, "nearest points": nearest.predict(field.sites)})

# %% [markdown]
# ## Cost
#
# With $N$ candidates, a design of $m$ points is a partial Cholesky factorisation that costs $O(Nm^2)$, and
# each Newton step of its fit costs $O(m^3)$. Neither depends on the size of the data. The cost is in
# proportion to the number of sites, which run in parallel. The processor's vector instructions take the
# Newton steps of several sites at once.

# %%
rows = []
for size in (15, 30, 60):
    sized = krigbench.method("lagp", neighbors=size, global_points=40).fit(field.coords, field.values)
    start = time.process_time()
    sized.predict(field.sites[:50])
    rows.append({"neighbors": size, "CPU ms per site": round(1000 * (time.process_time() - start) / 50, 2)})
pd.DataFrame(rows)

# %% [markdown]
# ## Where it fails
#
# Neighbouring sites can have different designs, so the surface has jumps, and there is no covariance between
# predictions. Here is a fine transect through the site above.

# %%
across = site[0] + np.linspace(-0.1, 0.1, 150)
plt.figure(figsize=(6.4, 2.8))
plt.plot(across, model.predict(np.column_stack([across, np.full(150, site[1])])).mean, ".")
plt.gca().set(xlabel="x", ylabel="prediction", title="The surface is not continuous")

# %% [markdown]
# The Gaussian correlation describes a very smooth field, and so mistakes the roughness of an exponential one
# for noise. And if the values are not centred, their level passes for variance of the field, which changes
# the nugget ratio $g$. The answer then depends on the zero of the scale.

# %%
shifted = {}
for offset in (-10, 0, 273):
    raw = krigbench.method("lagp", standardize=False, local_nugget=False)
    found = raw.fit(field.coords, field.values + offset).predict(field.sites)
    label = f"offset {offset}, g = {raw.parameters['nugget_ratio']:.1e}"
    shifted[label] = krigbench.Prediction(found.mean - offset, found.sd)
score_table(field, shifted)

# %% [markdown]
# ## Departures from the paper
#
# - The text of Heaton et al. (2019) describes only the local stage. The global stage, the Gaussian
#   correlation and the priors follow the authors' code.
# - By default the values are centred and scaled, and $g$ is estimated again at each site. The authors' run is
#   `standardize=False, local_nugget=False`, and the study uses that.
# - The mode is found by Newton's method on the logarithms, not by L-BFGS-B. Where the posterior has several
#   modes the two can end in different ones.
# - The random global design has a seed. One sample of the places sets the priors of both stages.
# - The scaled coordinates and the global parameters are rounded slightly, so that ties between the candidates
#   of a grid fall the same way in any units.
# - A trend and covariates, removed by least squares, are an addition. The variance ignores their error.
#
# ## References
#
# - Gramacy and Apley (2015). Local Gaussian process approximation for large computer experiments. *Journal of
#   Computational and Graphical Statistics*.
# - Gramacy (2016). laGP: large-scale spatial modeling via local approximate Gaussian processes in R. *Journal
#   of Statistical Software*.
# - Heaton et al. (2019). A case study competition among methods for analyzing large spatial data. *Journal of
#   Agricultural, Biological and Environmental Statistics*.
