# %% [markdown]
# # SPDE
#
# A Gaussian field with a Matérn covariance solves a stochastic partial differential equation. A
# differential equation is local, so if we solve it by finite elements on a mesh of triangles, each
# vertex is tied only to the vertices near it. The covariance matrix stays dense, but its inverse,
# the precision matrix, is sparse, and we never need anything else. No rank is given up: the mesh
# usually has more vertices than there are data.

# %% [markdown]
# ## The model
#
# The data are $y = X\beta + Aw + \varepsilon$, where $w$ holds the field at the vertices, a row of
# $A$ interpolates linearly between the three corners of a triangle, and $\varepsilon$ is noise with
# variance `nugget`. The field solves
#
# $$(\kappa^2 - \Delta)^{\alpha/2}\,\tau\, w(s) = \text{white noise},$$
#
# which in two dimensions gives the Matérn covariance of smoothness $\alpha - 1$ in $\kappa h$. The
# setting `order` is $\alpha$, `range` is $1/\kappa$, and $\tau$ follows from `variance`, $\sigma^2$.
# Let the diagonal matrix $C$ hold the area that belongs to each vertex, and let $G$ be the stiffness
# matrix, the mesh's version of $-\Delta$. For order 2 the precision of $w$ is
#
# $$Q = \frac{1}{4\pi\kappa^2\sigma^2}\,(\kappa^2 C + G)\,C^{-1}(\kappa^2 C + G).$$
#
# The exponential covariance has order 1.5, which is not a Markov field. It is replaced by a Markov
# field with a similar spectrum:
#
# $$Q = \frac{1}{2\pi\kappa^2\sigma^2}
#   \left(\tfrac{15}{16}\kappa^4 C + \tfrac{15}{8}\kappa^2 G + \tfrac{15}{128}GC^{-1}G\right).$$
#
# Given the data, $w$ has precision $P = Q + A^\top A/\text{nugget}$, which is as sparse as $Q$. One
# Cholesky factor of $P$ gives the predictions and the likelihood, with $\beta$ integrated out. A
# predictive variance needs only the entries of $P^{-1}$ that belong to one triangle. *Selected
# inversion* finds those from the factor without forming the rest, and the same entries give the
# gradient of the likelihood. The variance, range and nugget have priors, and a few Newton steps
# reach their posterior mode.
#
# Two extensions come cheaply. On the sphere only the triangles change. And $\tau$ and $\kappa$ may
# vary from place to place, which makes the field non-stationary: `variance_degree` and
# `range_degree` make their logarithms polynomials in the sine of latitude.

# %% [markdown]
# ## A worked example

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import krigbench
from krigbench.contract_tests.designs import design
from krigbench.data.example import example_field
from krigbench.reporting.lesson import compare_with_exact, score_table, show_prediction

field = example_field()
model = krigbench.method("spde").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series(
    {name: model.parameters[name] for name in ("variance", "range", "nugget", "vertices", "iterations")}
)

# %% [markdown]
# The data are vertices, and a lattice with the data's own spacing fills their gaps, so on a square
# grid every cell is a vertex. The edge of a mesh reflects the field and inflates its variance. A
# border of ever larger triangles moves the edge far away at the price of few vertices. The right
# panel shows the same recipe on scattered points. The outermost triangles are cut off here.

# %%
few = np.random.default_rng(0).choice(len(field.values), 150, replace=False)
scattered = field.coords[few] + np.random.default_rng(1).uniform(-0.01, 0.01, (len(few), 2))
sparse_model = krigbench.method("spde").fit(scattered, field.values[few])
_, panels = plt.subplots(1, 2, figsize=(9.4, 4.1), sharey=True)
for axes, fitted, title in zip(panels, (model, sparse_model), ("A grid", "Scattered points"), strict=True):
    mesh = fitted.domain.mesh
    axes.triplot(*mesh.vertices.T, mesh.triangles, color="0.6", linewidth=0.3)
    axes.plot(*fitted.data.coords.T, ".", markersize=2.5)
    axes.set(title=title, aspect="equal", xlabel="x", xlim=(-0.4, 1.4), ylim=(-0.4, 1.06))
panels[0].set_ylabel("y")

# %% [markdown]
# ## Against exact kriging
#
# The example has an exponential covariance, which order 1.5 aims at and order 2 does not. The last
# row averages over the uncertain covariance parameters by a central composite design, as the INLA
# software does, where the others plug in the mode. With this many data it changes little.

# %%
others = {"order 2": {"order": 2}, "order 1.5, integrated": {"integration": "ccd"}}
predictions = {"order 1.5": prediction}
for label, settings in others.items():
    predictions[label] = (
        krigbench.method("spde", **settings).fit(field.coords, field.values).predict(field.sites)
    )
compare_with_exact(field, predictions)

# %% [markdown]
# ## Cost
#
# The mesh is cut in two again and again, and the vertices on each cut are eliminated after both of its
# sides. In this *nested dissection* order, a factor for $N$ vertices takes about $N^{3/2}$ operations
# and $N \log N$ numbers, and selected inversion about twice the time again. On a grid, diagonal cuts
# meet the fewest vertices. Each Newton step needs a factor and an inversion, and so does each point of
# the composite design. The cost follows the mesh and hardly the number of data, so `spacing` and
# `cutoff` are the way to trade accuracy for time. Prediction costs the same for every site and needs
# no solve.

# %%
rows = []
for shape in [(30, 20), (60, 40), (90, 60)]:
    larger = example_field(shape)
    started = time.process_time()
    found = krigbench.method("spde").fit(larger.coords, larger.values).parameters
    rows.append((len(larger.values), found["vertices"], found["iterations"], time.process_time() - started))
pd.DataFrame(rows, columns=["data", "vertices", "Newton steps", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# **Order 1.5 is not exponential at short distances.** Below about a quarter of the range, the Markov
# field is as smooth as one of order 2. When the data are dense they see mostly those distances, and
# the fit makes up the missing roughness with a larger nugget and a shorter range. The predictions
# then fall back to the trend too soon inside wide gaps. Read `range` as a tuning constant of this
# model, and not as an estimate of the exponential range.

# %%
truth = {"variance": 4.0, "range": 0.5, "nugget": 0.02}
dense = example_field((72, 48), **truth)
found = krigbench.method("spde").fit(dense.coords, dense.values).parameters
pd.DataFrame({"simulated": truth, "estimated": {name: found[name] for name in truth}}).round(3)

# %% [markdown]
# **A mesh cannot see inside its triangles.** If the data are vertices and the sites are not, the model
# believes that the field runs straight from one datum to the next, and its intervals are too narrow. By
# default we add the variance of what this interpolation misses.
#
# The difficulty is to count it only once, because an estimated nugget has absorbed some of it already. What
# the mesh misses at the data is therefore moved out of the nugget, and reported as `unresolved_variance`. The
# roughness that order 1.5 lacks is added only where it exceeds the fitted noise. If you fix the nugget, it
# absorbs nothing, and the likelihood adds the missed variance to it.
#
# Here the data are every other row and column of a grid, and the sites are the cells between them.

# %%
full = example_field(nugget=0.01, hidden=0.05)
cells = np.rint(full.coords / np.diff(np.unique(full.coords[:, 0])).min())
seen = (cells % 2 == 0).all(axis=1)
between = type(full)(full.coords[seen], full.values[seen], full.coords[~seen], full.values[~seen])
predictions = {}
for label, added in {"finite elements alone": False, "with unresolved variance": True}.items():
    fitted = krigbench.method("spde", nugget=0.01, unresolved_variance=added).fit(
        between.coords, between.values
    )
    predictions[label] = fitted.predict(between.sites)
score_table(between, predictions)

# %% [markdown]
# On scattered points the finite elements alone cover too little while nearly all the data are vertices.
# On a coarse mesh they need little help, because the nugget sees at the data what the sites will meet.

# %%
points = design("scattered", on_grid=False)
coverage = {}
for spacing in None, 0.08, 0.16:
    for label, added in {"finite elements alone": False, "with unresolved variance": True}.items():
        fitted = krigbench.method("spde", spacing=spacing, unresolved_variance=added)
        lower, upper = fitted.fit(points.coords, points.values).predict(points.sites).interval(0.95)
        coverage[f"spacing {spacing or 'by default'}", label] = np.mean(
            (lower < points.truth) & (points.truth < upper)
        )
pd.Series(coverage).unstack().round(3)

# %% [markdown]
# ## Departures from the paper
#
# - `range` is $1/\kappa$. INLA's range is $\sqrt{8(\alpha - 1)}/\kappa$, and the studies convert its priors.
# - The mesh is a Delaunay triangulation of the data, a lattice and outer rings. INLA refines its mesh
#   until no angle is too small, so its border differs, and so do its gaps among scattered points.
#   Around tight clusters we add vertices at doubling spacings, to the same end.
# - The mode is found with exact gradients and the average information matrix, where INLA takes
#   finite differences. Heaton et al. plug in posterior medians; we plug in the mode.
# - The trend has a flat prior, where INLA's slopes have a very wide normal one. The default priors of
#   the covariance parameters follow the scale of the data; the studies set those of the papers.
# - `unresolved_variance` is our addition, and the studies turn it off. So is the treatment of sites more
#   than one range outside the data's bounding box, where the prediction fades to the trend.
# - The composite design is scaled by the average information and not by a numerical Hessian. Beyond
#   five parameters it has fewer corners than INLA's, with the same first and second moments.
# - Bradley et al. average draws from the posterior. We give the mean and variance of the mixture exactly,
#   and a normal interval.
# - We read their four and seven spherical basis functions as the harmonics, up to degrees three and six,
#   that do not depend on longitude. Their mesh is not recorded. On the two larger regions ours has fewer
#   vertices than data, where they describe more. The variance and range have lognormal priors, where
#   they name log-gamma ones.
#
# ## References
#
# - Lindgren, Rue and Lindström (2011). An explicit link between Gaussian fields and Gaussian Markov
#   random fields: the stochastic partial differential equation approach. *Journal of the Royal
#   Statistical Society B*.
# - Rue, Martino and Chopin (2009). Approximate Bayesian inference for latent Gaussian models by using
#   integrated nested Laplace approximations. *Journal of the Royal Statistical Society B*.
# - Gilmour, Thompson and Cullis (1995). Average information REML: an efficient algorithm for variance
#   parameter estimation in linear mixed models. *Biometrics*.
# - Bradley, Cressie and Shi (2016). A comparison of spatial predictors when datasets could be very
#   large. *Statistics Surveys*.
# - Heaton et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
