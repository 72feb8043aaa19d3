# %% [markdown]
# # Metakriging
#
# Deal the observations at random into subsets small enough for an ordinary Bayesian analysis. Each subset
# covers the whole map thinly, and can be fitted on a machine of its own. Metakriging then combines the
# posteriors by their *geometric median*: the mixture of them that is nearest to all of them, in which an odd
# subset counts for little. The same mixture of the subsets' predictions is the prediction.

# %% [markdown]
# ## The model
#
# Subset $k$ gets the full Gaussian process,
#
# $$y_k \sim N(X_k\beta,\ \sigma^2 e^{-\phi h} + \tau^2 I),$$
#
# with a normal prior on $\beta$, inverse gamma priors on $\sigma^2$ and $\tau^2$, and a uniform prior on the
# decay $\phi$, the inverse of the range. Draws of $\theta = (\beta, \sigma^2, \tau^2, \phi)$, called *atoms*,
# stand for its posterior $p_k$. With the kernel $K(\theta, \theta') = e^{-c\|\theta - \theta'\|^2}$, the
# distance between two distributions is given by
#
# $$d(p, q)^2 = E_{p,p}K - 2E_{p,q}K + E_{q,q}K .$$
#
# The median minimises $\sum_k d(p_k, \pi)$. It is a mixture $\pi = \sum_k w_k p_k$, and Weiszfeld's iteration
# finds it by repeatedly setting $w_k \propto 1/d(p_k, \pi)$. At a new site the predictive distribution is
#
# $$\sum_k w_k\, p(y_0 \mid y_k) .$$
#
# The prediction is its median, the interval runs between its 2.5% and 97.5% quantiles, and `sd` is that of a
# normal with as wide an interval.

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

field = example_field((36, 24))
model = krigbench.method("metakriging", subsets=4).fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({name: model.parameters[name] for name in ("variance", "range", "nugget", "iterations")}).round(3)

# %% [markdown]
# Below, on the left, are the subsets. On the right are their atoms, which lie along the ridge where the
# variance grows with the range. A subset whose posterior lies apart from the others gets less weight.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2))
for rows, subset, weight in zip(model.members, model.subsets, model.weights, strict=True):
    left.scatter(*model.data.coords[rows].T, s=10)
    right.loglog(subset.atoms[:, -1], subset.atoms[:, -3], ".", markersize=4, label=f"weight {weight:.2f}")
left.set(aspect="equal", xlabel="x", ylabel="y", title="Subsets")
right.set(xlabel="range", ylabel="variance", title="Atoms")
right.set_xticks([0.05, 0.1, 0.2, 0.4], ["0.05", "0.1", "0.2", "0.4"])
right.tick_params(which="minor", labelbottom=False)
right.legend(loc="lower right", markerscale=2)

# %% [markdown]
# ## Against exact kriging
#
# One subset is Bayesian kriging of all the data. With more, averaging recovers much of the accuracy of the
# mean, though not all.

# %%
whole = krigbench.method("metakriging", subsets=1).fit(field.coords, field.values)
compare_with_exact(field, {"1 subset": whole.predict(field.sites), "4 subsets": prediction})

# %% [markdown]
# ## Cost
#
# A subset of $m$ points takes $m^3/3$ operations for each value of the parameters, and a Markov chain visits
# thousands. We need about four, because we integrate the posterior numerically (*quadrature*) at well-chosen
# points:
#
# 1. Given the range and $\tau^2/\sigma^2$, the integral over $\beta$ is closed and that over $\sigma^2$ is a
#    short sum. Two dimensions remain.
# 2. A cheap likelihood of Vecchia's kind, with `neighbors`, maps the posterior on a lattice. Its mean, spread
#    and skewness tell where to put the four nodes of a Gaussian quadrature.
# 3. The dense likelihood is evaluated at those four nodes, and its difference from the cheap one reweights
#    them and the lattice. The largest difference is reported as `guide_error`. Nodes that are too far off are
#    placed again.
# 4. At each node, the kriging mean uses every point of the subset. The kriging variance, which is far less
#    sensitive, uses the near points and a thinned sample of the far ones.
#
# Large subsets are factorised in single precision, and their predictions follow suit. If the pivots show that
# rounding could move a log-likelihood or a variance noticeably, the subset uses double precision instead.
#
# With enough `neighbors`, steps 2 and 4 are dense too. That measures what the short cuts change.

# %%
start = time.process_time()
full = krigbench.method("metakriging", subsets=1, neighbors=len(field.values)).fit(field.coords, field.values)
seconds = time.process_time() - start
quick, plain = whole.predict(field.sites), full.predict(field.sites)
pd.Series(
    {
        "points in the subset": len(field.values),
        "CPU seconds without short cuts": seconds,
        "guide_error": whole.parameters["guide_error"],
        "largest change of the prediction, in sds": np.max(np.abs(quick.mean - plain.mean) / plain.sd),
        "largest relative change of the sd": np.max(np.abs(quick.sd / plain.sd - 1)),
    }
).round(4)

# %% [markdown]
# ## Where it fails
#
# Each subset predicts from its own points alone, and a mixture is no narrower than its parts. So the
# intervals are those of a thin sample, even beside an observation, which most subsets have never seen. Deep
# in a gap the near points matter less, and so does the thinning.

# %%
distance = np.linalg.norm(field.sites[:, None] - field.coords, axis=2).min(axis=1)
_, axes = plt.subplots(figsize=(8.4, 3))
axes.plot(distance, prediction.sd, ".", label="4 subsets")
axes.plot(distance, quick.sd, ".", label="1 subset")
axes.set(
    xlabel="distance to the nearest observation", ylabel="standard deviation", title="The cost of thinning"
)
axes.legend()

# %% [markdown]
# For the same reason, several subsets do not pass through the data even with no nugget. And detail finer than
# the spacing of a subset is lost: no subset can tell it from noise.

# %% [markdown]
# ## Departures from the paper
#
# - The quadrature above replaces the Markov chains, with the two uses of neighbours that it describes.
# - Atoms are drawn from the corrected lattice and carry importance weights. Their $\beta$ and $\sigma^2$ come
#   from the cheap likelihood, moved by its mean gap from the dense one at the nodes. Between the points of
#   the lattice, their means and spreads and the weights are interpolated.
# - A subset's predictive distribution is taken as the normal with its mean and variance, and the quantiles of
#   the mixture are solved for instead of sampled. Subsets of a few dozen points have somewhat heavier tails.
# - Subsets differ in size by one point at most; the competition's last subset took the whole remainder.
# - Weiszfeld's iteration runs until the weights settle, instead of stopping at a hundred steps.
# - The kernel has $c = 0.1$, as in the authors' program. The paper's text has $c = 1$.
# - The authors' priors and atoms are in the units of the data, and the study sets them so. By default the
#   priors follow the data's scale and each parameter is measured in posterior standard deviations, so that
#   the answer does not depend on the units.

# %% [markdown]
# ## References
#
# - Minsker, S., Srivastava, S., Lin, L. and Dunson, D. B. (2014). Scalable and robust Bayesian inference via
#   the median posterior. *Proceedings of the International Conference on Machine Learning*.
# - Guhaniyogi, R. and Banerjee, S. (2018). Meta-kriging: scalable Bayesian modeling and inference for massive
#   spatial datasets. *Technometrics*.
# - Guinness, J. (2018). Permutation and grouping methods for sharpening Gaussian process approximations.
#   *Technometrics*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
