# %% [markdown]
# # LatticeKrig
#
# LatticeKrig writes the field as a sum of bumps centred on square lattices, each lattice twice as fine as the
# one before. Unlike fixed rank kriging, it can afford as many bumps as there are data. A bump overlaps only a
# few others, and its weight depends directly only on the weights next to it. Both facts put zeros in the one
# matrix that has to be factored, and a sparse Cholesky factorisation does the rest.

# %% [markdown]
# ## The model
#
# $$y(s) = x(s)^\top\beta + \sigma \sum_{l=1}^{L} \sqrt{\alpha_l}\,
# \frac{b_l(s)^\top c_l}{\omega_l(s)} + \varepsilon(s), \qquad \varepsilon(s) \sim N(0, \tau^2).$$
#
# The vector $b_l(s)$ holds the Wendland functions $(1 - d)_+^6 (35d^2 + 18d + 3)/3$, where $d$ is the
# distance from $s$ to a node over a radius of `overlap` spacings. The weights follow a spatial
# autoregression, $B_l c_l \sim N(0, I)$, in which $B_l$ has $4 + \kappa^2$ on its diagonal and $-1$ for each
# of a node's four neighbours. The divisor $\omega_l(s)^2 = b_l(s)^\top (B_l^\top B_l)^{-1} b_l(s)$ gives each
# level a variance of one everywhere, and the shares $\alpha_l \propto 4^{-\nu l}$ sum to one.
#
# Collect the $K$ scaled functions at the data in $\Phi$ and the blocks $B_l^\top B_l$ in $Q$, and put
# $\lambda = \tau^2/\sigma^2$. The data have the covariance $\sigma^2 V$, with
# $V = \Phi Q^{-1}\Phi^\top + \lambda I$. That is dense, but $G = \Phi^\top\Phi + \lambda Q$ is sparse, and
#
# $$V^{-1} = (I - \Phi G^{-1}\Phi^\top)/\lambda, \qquad
# \log\lvert V\rvert = \log\lvert G\rvert - \log\lvert Q\rvert + (n - K)\log\lambda .$$
#
# The best $\beta$ and $\sigma^2$ have closed forms, which leaves a search over $\lambda$, and over $\kappa$
# if `kappa=None`. At a site with functions $\phi$, the field's variance given $\beta$ is
# $\tau^2\phi^\top G^{-1}\phi$. It needs $G^{-1}$ only for pairs of functions that overlap, and selected
# inversion gives those entries exactly.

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
model = krigbench.method("latticekrig").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("variance", "nugget", "kappa", "lattices", "functions")})

# %% [markdown]
# Below, on the left, is each level's correlation along a line. A single level is flat at the origin and then
# falls away. The mixture of levels falls more steadily, as does the exponential that made the data. On the
# right is the reason for the divisor: without it, a level's variance ripples with its lattice.

# %%
line = np.column_stack([np.linspace(0, 1, 301), np.full(301, 0.3)])
system, mixture = model.system, 0
_, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.2))
for level, (lattice, share) in enumerate(zip(system.lattices, system.shares, strict=True), start=1):
    autoregression = lattice.laplacian.toarray() + system.kappa**2 * np.eye(len(lattice))
    root = np.linalg.solve(autoregression, lattice.basis(line).toarray().T)
    sd = np.linalg.norm(root, axis=0)
    correlation = root[:, 90] @ root / (sd[90] * sd)
    mixture += share * correlation
    left.plot(line[90:, 0] - line[90, 0], correlation[90:], linewidth=1, label=f"level {level}")
    if level <= 2:
        right.plot(line[:, 0], sd**2 / np.max(sd**2), linewidth=1)
lags = line[90:, 0] - line[90, 0]
left.plot(lags, mixture[90:], color="black", label="mixture")
left.plot(lags, np.exp(-lags / 0.2), "--", color="black", label="exponential")
left.set(xlabel="distance", ylabel="correlation", title="Each level, and their mixture")
right.set(xlabel="x", ylabel="variance over its maximum", title="Levels 1 and 2 before scaling")
left.legend()

# %% [markdown]
# ## Against exact kriging
#
# LatticeKrig is a covariance model of its own, so it does not tend to exponential kriging in any limit. It
# comes close once the finest lattice is about as dense as the data.

# %%
fits = {f"levels = {count}": krigbench.method("latticekrig", nodes=6, levels=count) for count in (1, 2, 3, 4)}
predictions = {label: fit.fit(field.coords, field.values).predict(field.sites) for label, fit in fits.items()}
compare_with_exact(field, predictions)

# %% [markdown]
# ## Cost
#
# The data enter through one sparse product. After that, a likelihood costs one factorisation of $G$, or
# $O(K^{3/2})$ operations in nested dissection order, and all the standard deviations cost about two more.
# The constant grows quickly with `overlap`. The eigenvectors of $B_l$ are products of sines, so
# $\log\lvert Q\rvert$ has a closed form, and one cosine transform serves every $\omega_l(s)$. Large models
# start from a fit to a few small tiles of the data.
#
# A large model with plenty of data is factored in single precision, which is nearly twice as fast. Each
# factor must recover a known vector closely, or the fit goes on in double precision. The mean is refined in
# double precision in either case. The times below are for one likelihood.

# %%
rows = []
for shape in (30, 20), (60, 40), (100, 66):
    larger = example_field(shape)
    start = time.process_time()
    fitted = krigbench.method("latticekrig", variance=4, nugget=0.1).fit(larger.coords, larger.values)
    rows.append((len(larger.values), fitted.parameters["functions"], time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "functions", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# The model has nothing finer than its finest lattice, and books all such detail as noise. In the fits above,
# the estimated nugget falls with each level but is still too large, so `latent_sd` is too small near data.
# The lattices are also uniform, so tightly clustered data either go unresolved or pay for a fine lattice
# everywhere.

# %%
pd.DataFrame(
    {
        "estimated nugget (simulated with 0.1)": {key: fit.parameters["nugget"] for key, fit in fits.items()},
        "mean latent_sd": {key: found.latent_sd.mean() for key, found in predictions.items()},
    }
).round(2)

# %% [markdown]
# ## Departures from the paper
#
# - The competition's standard deviations came from 100 conditional simulations. Ours are the exact values
#   that those estimate, with the uncertainty of $\beta$.
# - Heaton et al. print $\alpha_l \propto l^{-\nu}$. We follow the R package that they ran, whose shares
#   fall geometrically. Its `NC`, `a.wght` and `nu` are our `nodes`, $4 + \kappa^2$ and `smoothness`.
# - They searched for $\lambda$ by Brent's method. We take Newton steps on the same profile likelihood.
# - The package pads each lattice with five nodes, as the studies do. Our default `margin` is smaller.
# - Bradley et al. say only that their basis has several levels and more functions than data. The study uses
#   three levels with $\nu = 1$, and one $\kappa$ for all of them. The lattices are flat, so in the global
#   region they do not join at the dateline.
# - Where a site is beyond the reach of a lattice, the divisor is zero. There we count that level's whole
#   variance as unexplained.

# %% [markdown]
# ## References
#
# - Nychka, D., Bandyopadhyay, S., Hammerling, D., Lindgren, F. and Sain, S. (2015). A multiresolution
#   Gaussian process model for the analysis of large spatial datasets. *Journal of Computational and Graphical
#   Statistics*.
# - Bradley, J. R., Cressie, N. and Shi, T. (2016). A comparison of spatial predictors when datasets could be
#   very large. *Statistics Surveys*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
