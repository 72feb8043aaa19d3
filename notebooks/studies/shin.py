# %% [markdown]
# # Shin's case study
#
# **How do four well-known approximations compare when the mean is only a constant?** Shin applied them to the
# MODIS temperatures of the Heaton competition: the conjugate nearest-neighbour Gaussian process (NNGP), the
# SPDE approach, fixed rank kriging (FRK) and a predictive process. The last had not finished after a day.

# %%
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %%
findings.figures(results, "published")

# %% [markdown]
# ## The paper's table
#
# RMSE and MAE are the root mean squared and the mean absolute error, and the continuous ranked probability
# score (CRPS) also judges the stated uncertainty. Lower is better. We read the paper's column headed MSE as
# RMSE, because a mean squared error cannot be less than the square of the MAE beside it.

# %%
findings.paper_tables(results, "table1")

# %% [markdown]
# The order of the methods that the paper scored, best first. Kendall's τ is 1 where ours agrees with the
# paper's, and −1 where it is the reverse.

# %%
findings.ranking(results, ["table1"], "rmse")

# %%
findings.cost(results)

# %% [markdown]
# ## What reproduces
#
# The paper records few settings and does not state its split, which we take to be the competition's. A
# verdict here therefore says whether a plain reading of the paper leads to its figures, and no more.

# %%
findings.verdicts(results)

# %%
findings.disagreements(results)

# %% [markdown]
# Variant `main` has the paper's constant mean and its number of FRK functions, and estimates every parameter
# in the run. The settings that the paper does not record are our choice. The other variants:

# %%
findings.variants(results)

# %% [markdown]
# The full table adds these, the row that the paper could not finish, and the coverage (CVG) of the 95%
# intervals.

# %%
findings.table(results, "table1")

# %% [markdown]
# ## How much is luck
#
# The paper does not say where the centres of FRK's functions fell, and its scores turn on that. We place the
# lattice at random several times, and judge the median. Where the published value lies within the range of
# the draws, a verdict of better or worse is no evidence that the two fits differ by more than chance.

# %%
findings.luck(results)

# %% [markdown]
# ## Maps
#
# With a constant mean, a prediction far from the data falls back toward the average of the whole scene. How
# soon it does so depends on the range that the method has fitted, which is why the methods differ most in the
# largest gap. FRK is shown by its draw of middle RMSE.

# %%
findings.figures(results, "figure2")

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
