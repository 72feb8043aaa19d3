# %% [markdown]
# # Kryging
#
# **Can a few steps of an iterative solver stand in for kriging?** Majumder, Guan, Reich and Saibaba (2022)
# approximate the kriging mean by k steps of a Krylov method, and call k its order. They compare it with the
# SPDE approach in three simulation studies, and apply it to the MODIS temperatures of the Heaton competition.

# %%
from IPython.display import Markdown

from krigbench.papers.kryging import passages
from krigbench.papers.kryging.findings import simulated_gain
from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_text
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %%
findings.figures(results, "published")

# %% [markdown]
# ## The paper's tables
#
# Each simulated field has an exponential covariance and noise, and 5% of its values are held out at random.
# The root mean squared error (RMSE) and the coverage of the 95% intervals (CVG) are means over the
# replicates, and times are medians. The paper's tables of [parameter estimates](#parameter-estimates) come
# further down.

# %%
findings.paper_tables(results, "table1", "table2", "table3", "table4")

# %% [markdown]
# ## The variants
#
# "Kryging" on this page is the paper's method, with the paper's estimator: variant `profile`. That estimator
# hardly leaves its starting values, and variant `as_run` simply keeps them. "Kryging + Vecchia (ours)",
# variant `main`, is our improvement, which estimates the covariance by Vecchia's likelihood. It is the
# library's default, and counts toward no verdict on the paper. The number after `order` in a variant's name
# is k.

# %%
findings.variants(results)

# %% [markdown]
# ## What reproduces
#
# Our simulated fields are fresh draws from the paper's recipes, so part of any difference is chance. The
# standard errors in the full tables show how much. A published cell that we could not read with certainty is
# left out. `profile` runs at the recommended k = 50 in every simulation, and at every order on the smallest
# grid and the satellite data. At the other orders only `as_run` meets the published scores, and the next
# section shows how well it stands for `profile`.

# %%
findings.verdicts(results)

# %%
findings.disagreements(results)

# %%
findings.cost(results)

# %% [markdown]
# ## How far the paper's estimator moves
#
# An estimator is meant to move the covariance parameters from a first guess to the values that suit the data.
# The paper's hardly does, so its scores are mostly those of the guess. This section shows why, and by how
# much.
#
# An optimiser chooses the length of its step from the curvature of the objective (the Hessian). The paper's
# takes the outer product of the gradient $g$ for that. A step in the logarithms of the parameters is then at
# most $1 / \|g\|$ long, and $g$ grows with the data. Such a step lowers the objective by about one unit. If
# the solve is far from converged at order k, rounding disturbs the objective by more than that, so the
# optimiser refuses its steps and soon stops.
#
# Otherwise it creeps on to its limit of steps, which the paper does not state. Ours is MATLAB's default of
# 400 in the simulations, and 20 on the satellite data, where steps are dear. The smallest grid has the
# longest steps, so it runs at every order to show the most that can happen.
#
# The table sets `profile` against its start, `as_run`, on the same data. It gives the median number of steps,
# the bound $1 / \|g\|$, the largest change in the variance, range or nugget of any replicate, and the change
# in the scores. A solve that has not converged also magnifies the slightest change in the range, so at low
# order on the satellite data the scores can differ by more than the parameters would suggest.

# %%
passages.movement(results)

# %% [markdown]
# ## What our estimator gains
#
# The choice of mean matters in the satellite data's wide gaps, so each row compares the two forms under the
# same one. RMSE reflects the estimates: Kryging keeps the mean near its least-squares start, and ours fits it
# with the field. Coverage also reflects the bootstrap, to which ours adds the nugget exactly.

# %%
passages.gains(results)

# %%
Markdown(markdown_text(simulated_gain(results)))

# %% [markdown]
# ## Every variant in the simulations
#
# On the largest grids and the scattered points, our form runs only at the order that the paper recommends.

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
# `as_run` it is the distance from the starting value to the truth. For SPDE, the variance and range are those
# of the exponential covariance that it approximates. The paper does not state its start, but the range is the
# same in every replicate of ours, so its error tests whether the authors' fits stayed near that start too.

# %%
passages.range_errors(results)

# %%
findings.paper_tables(results, "table6", "table7", "table8")

# %% [markdown]
# Here is Table 6 with every variant, which shows what our estimator finds. The same for
# [Table 7](tables/table7.csv) and [Table 8](tables/table8.csv) is in CSV files.

# %%
findings.table(results, "table6")

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
