# %% [markdown]
# # Shin's case study
#
# Shin applied four methods to the MODIS temperatures of the Heaton competition, with a constant mean in place
# of the competition's linear one: the conjugate NNGP, the SPDE approach, fixed rank kriging and a predictive
# process. The last had not finished after about a day, so the paper has no scores for it. We fill in that
# row.
#
# The paper records few settings and does not state its split, which we take to be the competition's. A
# verdict here therefore says whether a plain reading of the paper leads to its figures, and no more. We read
# its column headed MSE as RMSE, because a mean squared error cannot be less than the square of the MAE beside
# it.

# %%
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %% [markdown]
# ## Scores
#
# Lower is better for RMSE, MAE and CRPS. Coverage (CVG) of the 95% interval is our addition.

# %%
findings.table(results, "table1")

# %% [markdown]
# The order of the methods that the paper scored, best first. Kendall's τ is 1 where ours agrees with the
# paper's, and −1 where it is the reverse.

# %%
findings.ranking(results, ["table1"], "rmse")

# %%
findings.cost(results)

# %% [markdown]
# ## What reproduces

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
