# %% [markdown]
# # Kryging
#
# Kriging needs the solution of one large linear system. On a regular grid a stationary covariance matrix
# can multiply a vector by FFT without ever being formed, and a Krylov method needs nothing but such
# products. Kryging (Majumder et al. 2022) therefore puts the field on a grid, ties the data to it by
# sparse weights, and stops the Krylov iteration after $k$ steps. The first steps find the broad features
# and later ones the detail. Standard deviations come from repeating the solve on simulated data.
#
# The library's default is **our improvement** of the method, which the studies title "Kryging + Vecchia
# (ours)": it keeps the paper's solver, and estimates the covariance by Vecchia's likelihood. The paper's own
# method is `estimator="profile", exact_nugget=False, unresolved_variance=False`.
#
# ## The model
#
# The $p$ observations depend on a field $x$ at the $n$ nodes of the grid:
#
# $$y = X\beta + Ax + \varepsilon, \qquad x \sim N(0, \sigma^2 \Sigma_\rho), \qquad
# \varepsilon \sim N(0, \tau^2 I),$$
#
# where $\Sigma_\rho$ is a Matérn correlation matrix. For gridded data $A$ picks out the observed cells. A
# scattered point takes a weighted mean of the four nodes around it, with weights in proportion to
# $(1 - d)^4 (1 + 4d)$, where $d$ is the larger of its two offsets in cells.
#
# Writing $x = \Sigma w$ removes the inverse from the kriging problem:
#
# $$\min_w \; \|y - X\beta - A \Sigma w\|^2 + \frac{\tau^2}{\sigma^2} w^\top \Sigma w.$$
#
# Generalised Golub-Kahan bidiagonalisation builds $V_k$ and $U_{k+1}$ with $A \Sigma V_k = U_{k+1} B_k$,
# $V_k^\top \Sigma V_k = I$ and $U_{k+1}^\top U_{k+1} = I$, at one product with $\Sigma$ a step. With
# $w = V_k z$ the problem becomes a ridge regression on the small bidiagonal matrix $B_k$.
#
# For the variance, $B$ fields are simulated from the fitted model, observed where the data are, and
# solved to the same order. The mean squared error at a site includes what stopping early costs.
#
# ## A worked example
#
# This fit has the default estimator, ours.

# %%
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import krigbench
from krigbench.data.example import example_field
from krigbench.methods.kryging import lattice
from krigbench.methods.kryging.profile import profile_objective, trust_region
from krigbench.methods.kryging.solver import Problem
from krigbench.reporting.lesson import compare_with_exact, show_prediction

field = example_field((36, 24), nugget=0.3)
model = krigbench.method("kryging", order=50).fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({name: model.parameters[name] for name in ("variance", "range", "nugget")})

# %% [markdown]
# The speckle in the map of standard deviations is the sampling error of the bootstrap. More fields
# (`bootstrap`) reduce it.
#
# ## Against exact kriging

# %%
papers = krigbench.method(
    "kryging", order=50, estimator="profile", exact_nugget=False, unresolved_variance=False
)
with warnings.catch_warnings(action="ignore", category=krigbench.KrigbenchWarning):
    theirs = papers.fit(field.coords, field.values).predict(field.sites)
compare_with_exact(field, {"Kryging + Vecchia (ours)": prediction, "Kryging": theirs})

# %% [markdown]
# With the same parameters, the solver agrees with exact kriging as $k$ grows. Rounding makes the basis lose
# its orthogonality, which delays the convergence but does not prevent it.

# %%
known = {name: model.parameters[name] for name in ("variance", "range", "nugget")}
exact = krigbench.method("exact", **known).fit(field.coords, field.values).predict(field.sites)
orders = [2, 10, 25, 50, 80]
_, axes = plt.subplots(figsize=(6.4, 3))
for reorthogonalize, label in [(False, "plain"), (True, "reorthogonalised")]:
    gaps = []
    for order in orders:
        trial = krigbench.method(
            "kryging", order=order, reorthogonalize=reorthogonalize, bootstrap=2, **known
        )
        mean = trial.fit(field.coords, field.values).predict(field.sites).mean
        gaps.append(np.sqrt(np.mean((mean - exact.mean) ** 2)))
    axes.semilogy(orders, gaps, "o-", label=label)
axes.set(xlabel="order k", ylabel="RMS gap to exact kriging", title="Convergence to exact kriging")
axes.legend()

# %% [markdown]
# ## Cost
#
# A solve costs $O(k \, n \log n)$, and a fit makes $B + 1$ of them, which run in parallel. `profile` makes
# one more for each step of its optimiser. Most of the time goes to the FFTs in the products with $\Sigma$.
#
# The solve to order $k$ passes through every lower order. So where the estimates do not depend on $k$, the
# workflow fits a sweep over orders in one pass, and charges each order for all the steps that it needs.
#
# Memory is $O(Bn)$, and reorthogonalising adds $O(kn)$ for each thread and $O(k^2 n)$ operations for each
# solve. The order needed grows with the number of cells within one range and with $\sigma^2 / \tau^2$, so a
# finer grid needs more steps as well as dearer ones.
#
# ## Where it fails
#
# ### The paper's objective does not estimate the parameters
#
# The paper chooses the parameters to minimise the joint density's negative logarithm at the best field,
#
# $$\frac12 \left[ p \log \tau^2 + \frac{\|y - X\beta - A\hat x\|^2}{\tau^2} + n \log \sigma^2
# + \log\det \Sigma + \frac{\hat x^\top \Sigma^{-1} \hat x}{\sigma^2} \right].$$
#
# The likelihood integrates over $x$ instead, which adds half the log-determinant of the field's posterior
# precision. Without that term nothing opposes $\sigma^2 \to 0$: the field shrinks to zero, the misfit stays
# bounded, and $n \log \sigma^2$ falls without limit. So does $p \log \tau^2$ when the field passes through
# the data and $\tau^2 \to 0$. Here is the objective along each parameter, with the others at the truth.
# An estimator would have a minimum near each dotted line.

# %%
truth = {"variance": 3.0, "range": 0.1, "nugget": 0.5}
fields = [example_field((28, 28), hidden=0.05, seed=seed, **truth) for seed in range(3)]
at_truth = np.r_[np.log(list(truth.values())), 10.0]


def objective_of(data):
    grid = lattice.choose_grid(data.coords, None)
    mapping = lattice.mapping(grid.shape, lattice.positions(grid, data.coords))
    ones = np.ones((len(data.values), 1))
    return partial(profile_objective, Problem(grid, mapping, ones[:, :0], 50, False), ones, data.values, 0.5)


objective, shifts = objective_of(fields[0]), np.linspace(-2.5, 2.5, 9)
_, panels = plt.subplots(1, 3, figsize=(8.4, 2.6), sharey=True)
for axes, name, direction in zip(panels, truth, np.eye(4), strict=False):
    heights = [objective(at_truth + shift * direction)[0] for shift in shifts]
    axes.semilogx(truth[name] * np.exp(shifts), heights)
    axes.axvline(truth[name], color="grey", linestyle=":")
    axes.set(xlabel=name, title=f"Along the {name}")
panels[0].set_ylabel("profile objective")

# %% [markdown]
# Next come the estimates, as geometric means over the simulated fields. The last row hands the objective to
# a quasi-Newton optimiser that starts *at the truth*, and may move each parameter by a factor of 20.

# %%
rows = {"truth": list(truth.values())}
for estimator in ("vecchia", "whittle", "start", "profile"):
    trial = krigbench.method("kryging", estimator=estimator, start_ranges=[0.05], order=30, bootstrap=2)
    with warnings.catch_warnings(action="ignore", category=krigbench.KrigbenchWarning):
        fits = [trial.fit(data.coords, data.values).parameters for data in fields]
    rows[estimator] = np.exp(np.log([[fit[name] for name in truth] for fit in fits]).mean(axis=0))
bounds = at_truth[:, None] + np.log([1 / 20, 20])
ends = [minimize(objective_of(data), at_truth, jac=True, bounds=bounds, tol=1e-4).x[:3] for data in fields]
rows["profile, minimised from the truth"] = np.exp(np.mean(ends, axis=0))
pd.DataFrame.from_dict(rows, orient="index", columns=list(truth)).round(3)

# %% [markdown]
# So the objective leads away from the truth, and takes the nugget to its bound.
#
# ### The paper's optimiser hardly leaves its start
#
# Yet `profile` ends near `start`. The lack of a minimum is not why, since a better optimiser has just run far
# down the same slope. A Newton step is the gradient $g$ divided by the curvature (the Hessian), and the paper
# puts $gg^\top$ in the Hessian's place. A step then has length $1 / \|g\|$ at most, and $g$ grows in
# proportion to the data: the more data, the shorter the step. The optimiser is as slow on a plain bowl, whose
# minimum lies one unit from the start, once the bowl is as steep as an objective summed over $n$ data.

# %%
moved = {
    n: 1 - trust_region(lambda x, n=n: (n * x @ x / 2, n * x), np.ones(1), max_iterations=400)[0][0]
    for n in (100, 10_000, 100_000)
}
pd.Series(moved, name="share of the way after 400 steps").rename_axis("n").to_frame().round(3)

# %% [markdown]
# The short steps spare the method from its objective. The authors' starts are sensible, and kriging forgives
# rough parameters, so the predictions are good all the same. Study `kryging` measures the movement at the
# paper's sizes, and what a likelihood gains.
#
# Our default is Vecchia's likelihood, which is nearly as efficient as the exact one and takes scattered
# points. It serves the exponential covariance; other smoothness values use the debiased Whittle likelihood,
# which is faster but noisier on scattered points and around large gaps. `estimator="profile"` and
# `estimator="start"` give the paper's procedure and its starting values.
#
# ### Other limits
#
# - A smooth covariance of long range has no positive definite embedding of a practical size, and the fit
#   is then refused.
# - At low order, the middle of a large gap stays too near the trend.
# - A latent grid cannot follow detail finer than its cells, so tightly clustered points suit it badly.
# - Before it converges, the solve amplifies rounding, so its predictions can differ from one processor to
#   another, most of all in large gaps. On a large grid the same noise in the profile objective is what ends
#   the trust-region steps, and their number differs too.
# - The nugget must be positive.
#
# ## Departures from the paper
#
# - The default estimator is not the profile objective, for the reason above.
# - With `vecchia` and `whittle`, the trend is projected out inside the solve. The limit is universal
#   kriging, and the bootstrap includes the trend's uncertainty. `start` and `profile` treat it as known.
# - The nugget is added to the bootstrap variance, where the paper simulates it. This removes much of the
#   noise in `sd`, and so raises coverage. `exact_nugget=False` gives the paper's form.
# - The field's variation between nodes counts as noise and as predictive variance.
#   `unresolved_variance=False` leaves it out, as the paper does.
# - Cross-validation deals a 10 by 10 array of blocks to five folds, and scores each start before any
#   trust-region step.
# - The paper calls MATLAB's `fminunc`. Our trust region has the same rank-one model, and takes the shortest
#   step to its minimum, with the mean in standard deviations of the data. It ends at `max_iterations`, or
#   when the region has shrunk below $10^{-6}$, and warns if the objective is still falling.
# - An embedding that is not positive definite is enlarged, with its unused lags levelled off. No
#   eigenvalue is replaced, in the log-determinant or in its derivative.
# - Products with $\Sigma$ use a skew-circulant embedding, whose FFTs are no longer than the grid's sides.
# - The solution is updated by LSQR's recurrences, so the basis is not stored, and a solve that has
#   converged ends before step $k$. Bootstrap and cross-validation solves have a looser tolerance, and use
#   single precision unless they are ill-conditioned or reorthogonalised.
# - The Matérn argument is $h / \rho$, not $\sqrt{2\nu} \, h / \rho$. The two agree for the exponential.
# - Sites beyond the grid get the continuation of $\Sigma w$ as their mean. Their variance is approximate:
#   that of a prediction from the nearest point of the grid.
#
# ## References
#
# - Majumder, Guan, Reich and Saibaba (2022). Kryging: geostatistical analysis of large-scale datasets using
#   Krylov subspace methods. *Statistics and Computing*.
# - Chung and Saibaba (2017). Generalized hybrid iterative methods for large-scale Bayesian inverse
#   problems. *SIAM Journal on Scientific Computing*.
# - Paige and Saunders (1982). LSQR: an algorithm for sparse linear equations and sparse least squares.
#   *ACM Transactions on Mathematical Software*.
# - Guillaumin, Sykulski, Olhede and Simons (2022). The debiased spatial Whittle likelihood. *Journal of the
#   Royal Statistical Society, Series B*.
# - Gneiting, Ševčíková, Percival, Schlather and Jiang (2006). Fast and exact simulation of large Gaussian
#   lattice systems in R²: exploring the limits. *Journal of Computational and Graphical Statistics*.
