# %% [markdown]
# # Kryging
#
# Majumder, Guan, Reich and Saibaba (2022) approximate the kriging mean by k steps of a Krylov method, with
# covariance products by FFT. They compare it with the SPDE approach in three simulation studies, and apply it
# to the MODIS temperatures of the Heaton competition.
#
# The method's own notebook shows by experiment that the paper's objective does not lead to the true
# parameters. So there are two forms here. Variant `main` estimates the parameters soundly. Variant `as_run`
# keeps them at the authors' starting values, which is where the published parameter errors suggest that their
# optimiser stayed. The number after `order` in a variant's name is k.

# %%
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %% [markdown]
# ## The starting values

# %%
findings.variants(results)

# %% [markdown]
# ## What reproduces
#
# Our simulated fields are fresh draws from the paper's recipes, so part of any difference is chance. The
# standard errors in the tables show how much. A published cell that we could not read with certainty is left
# out.

# %%
findings.verdicts(results)

# %%
findings.disagreements(results)

# %%
findings.cost(results)

# %% [markdown]
# ## Simulations
#
# Each field has an exponential covariance and noise, and 5% of its values are held out at random. RMSE and
# coverage (CVG) are means over the replicates, and times are medians. On the largest grids and the
# scattered points, `main` runs only at the order that the paper recommends.

# %%
findings.table(results, "table1")

# %%
findings.table(results, "table2")

# %%
findings.table(results, "table3")

# %% [markdown]
# ## The satellite data
#
# A Krylov method fits the field near the data first, and needs more steps to carry it into a wide gap. That
# is why k matters more here than in the simulations, whose gaps are single cells.

# %%
findings.table(results, "table4")

# %%
findings.figures(results, "orders", "figure1")

# %% [markdown]
# The paper reprints the competition's table for comparison. Ours is taken from study `heaton` with no refit,
# and the published values are those of the competition's own paper.

# %%
findings.table(results, "table5")

# %% [markdown]
# ## Parameter estimates
#
# Each cell is the root mean square, over the replicates, of the error in estimating that parameter. For
# `as_run` it is the distance from the starting value to the truth: compare it with the published error in
# brackets. For SPDE, the variance and range are those of the exponential covariance that it approximates.

# %%
findings.table(results, "table6")

# %%
findings.table(results, "table7")

# %%
findings.table(results, "table8")

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
