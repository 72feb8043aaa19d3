# %% [markdown]
# # The conjugate nearest-neighbour Gaussian process
#
# A nearest-neighbour Gaussian process (NNGP) puts the points in order and lets each depend only on a few near
# ones that come before it, which makes the precision matrix sparse. Bayesian inference would still need a
# long Markov chain. The conjugate version avoids it: once the range and the ratio of nugget to variance are
# fixed, the model is a linear regression with known correlations, whose posterior has a closed form. Those
# two numbers are picked from a grid by cross-validation.

# %% [markdown]
# ## The model
#
# $$y \sim N(X\beta,\ \sigma^2\tilde R), \qquad \tilde R^{-1} = (I - A)^\top D^{-1}(I - A).$$
#
# Row $i$ of $A$ holds the weights that krige point $i$ from its $m$ earlier neighbours under the correlation
# $\exp(-h/\rho) + \alpha 1_{i=j}$, and $D_{ii}$ is the variance of that kriging. The prior is flat for the
# $p$ coefficients and inverse gamma $IG(a, b)$ for $\sigma^2$. With $\hat\beta$ the generalised least-squares
# estimate and $r = y - X\hat\beta$,
#
# $$\sigma^2 \mid y \sim IG(a^*, b^*), \qquad a^* = a + \tfrac12(n - p), \qquad
# b^* = b + \tfrac12 r^\top\tilde R^{-1}r .$$
#
# A new site has the correlations $c$ with its $m$ nearest observations $N$, and the kriging weights $w$. Its
# value follows a $t$ distribution with mean $x^\top\hat\beta + w^\top r_N$ and variance
#
# $$\frac{b^*}{a^* - 1}\Big(1 + \alpha - w^\top c + u^\top(X^\top\tilde R^{-1}X)^{-1}u\Big), \qquad
# u = x - X_N^\top w .$$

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

field = example_field((42, 28))
model = krigbench.method("nngp").fit(field.coords, field.values)
prediction = model.predict(field.sites)
show_prediction(field, prediction)
pd.Series({key: model.parameters[key] for key in ("variance", "range", "nugget_ratio")})

# %% [markdown]
# Given no grid, the method centres one on the maximum-likelihood estimates. The scores form a valley: a
# longer range with a smaller ratio predicts nearby points almost equally well.

# %%
grid = pd.DataFrame(model.parameters["grid"]).pivot(index="nugget_ratio", columns="range", values="crps")
figure, axes = plt.subplots(figsize=(5.2, 3.6))
figure.colorbar(axes.imshow(grid, origin="lower", aspect="auto"), label="CRPS on the hold-outs")
axes.plot(*np.unravel_index(grid.to_numpy().argmin(), grid.shape)[::-1], "w*", markersize=14)
axes.set_xticks(range(grid.shape[1]), [f"{value:.2g}" for value in grid.columns])
axes.set_yticks(range(grid.shape[0]), [f"{value:.2g}" for value in grid.index])
axes.set(xlabel="range", ylabel="nugget / variance", title="The candidates and the winner (star)")

# %% [markdown]
# ## Against exact kriging

# %%
wider = krigbench.method("nngp", neighbors=30).fit(field.coords, field.values)
compare_with_exact(field, {"15 neighbours": prediction, "30 neighbours": wider.predict(field.sites)})

# %% [markdown]
# ## Cost
#
# Each candidate on each hold-out takes one pass of $O(nm^3)$. The candidates share the search for neighbours.

# %%
rows = []
for shape in (30, 20), (60, 40), (120, 80):
    larger = example_field(shape)
    start = time.process_time()
    krigbench.method("nngp").fit(larger.coords, larger.values)
    rows.append((len(larger.values), time.process_time() - start))
pd.DataFrame(rows, columns=["observations", "CPU seconds"]).round(2)

# %% [markdown]
# ## Where it fails
#
# A point held out at random nearly always has an observation next to it, so cross-validation sees only short
# distances. Two candidates along the valley can score alike there and differ under a cloud. The intervals
# ignore that doubt, since the winner is treated as known.

# %%
along_valley, holdout_scores = {}, {}
for range_ in 0.05, 0.2, 3.2:
    fitted = krigbench.method("nngp", range=range_, nugget_ratio=[0.001 / range_, 0.005 / range_])
    along_valley[f"range {range_}"] = fitted.fit(field.coords, field.values).predict(field.sites)
    holdout_scores[f"range {range_}"] = min(fitted.parameters["grid"]["crps"])
score_table(field, along_valley).join(pd.Series(holdout_scores, name="CRPS on hold-outs").round(3))

# %% [markdown]
# ## Departures from the paper
#
# - The paper describes 25 neighbours and $K$-fold cross-validation of the squared error. The authors' program
#   uses 15 neighbours, five independent random hold-outs of a fifth of the data, and CRPS. Our defaults
#   follow the program, with a seed. `neighbors` and `criterion` give the paper's choices of those two.
# - Their grid is of decays, and ours of their reciprocals, the ranges.
# - Their $a^*$ adds $n/2$. We add $(n - p)/2$, which is what a flat prior on $\beta$ gives.
# - Intervals and the hold-out CRPS use a normal distribution with the mean and variance of the $t$. The two
#   differ only on very small data.
# - The default grid and prior, and chords as distances on the sphere, are ours.

# %% [markdown]
# ## References
#
# - Datta, A., Banerjee, S., Finley, A. O. and Gelfand, A. E. (2016). Hierarchical nearest-neighbor Gaussian
#   process models for large geostatistical datasets. *Journal of the American Statistical Association*.
# - Finley, A. O. et al. (2019). Efficient algorithms for Bayesian nearest neighbor Gaussian processes.
#   *Journal of Computational and Graphical Statistics*.
# - Heaton, M. J. et al. (2019). A case study competition among methods for analyzing large spatial data.
#   *Journal of Agricultural, Biological and Environmental Statistics*.
