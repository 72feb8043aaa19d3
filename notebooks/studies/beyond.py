# %% [markdown]
# # Beyond the competition
#
# **Can one method, given no settings, beat the Heaton competition? How much of a ranking is the luck of the
# clouds? And what does accuracy cost in time?** The competition leaves these open, since it ranks its methods
# on one real image under one cloud mask, at one setting each.

# %%
from IPython.display import Markdown

from krigbench.evaluation.bootstrap import BLOCK_RULE
from krigbench.papers.beyond import findings, passages
from krigbench.reporting import findings as shared
from krigbench.reporting.results import StudyResults

results = StudyResults()
shared.banner(results)

# %%
shared.summary(results)

# %%
shared.figures(results, "accuracy_time")

# %% [markdown]
# "The papers' methods" are our implementations, with the settings of studies `heaton` and `kryging`. Those
# follow the authors' programs where these differ from the papers' text. `auto`, `vecchia` and any form marked
# "(ours)" are not among them. So "Kryging" has its paper's estimator, and "Kryging + Vecchia (ours)" has the
# estimator that we put in its place. Both enter at k = 200, and ours has a linear trend where the paper's has
# a constant mean; study `kryging` compares them under one trend.

# %% [markdown]
# ## A better predictor
#
# `auto` fits several forms of the Vecchia model. It weighs them (stacking) and calibrates its intervals by
# cross-validation on the training data, with hold-outs that are shaped like the gaps. It runs here with no
# settings. A published score is a single number, so no paired interval can be put on the difference from it.

# %%
passages.say(findings.against_papers(results))

# %%
passages.against_papers(results)

# %%
shared.figures(results, "maps")

# %% [markdown]
# ### How far to trust it
#
# No fit here sees a test value, but some choices in the design of `auto` were made with test scores known, so
# these scores may flatter it. The manual's `docs/departures.md` lists those choices. The moved masks are no
# fresh test, since they hide cells of the same image. Study `suite` tries it on other data.

# %%
passages.scorings(results)

# %% [markdown]
# ### What it chose

# %%
passages.choices(results)

# %% [markdown]
# ### What each ingredient brings
#
# The baseline is `vecchia` with an isotropic exponential covariance, 25 neighbours and joint prediction. A
# negative change is a gain, and the brackets hold its paired 95% interval.

# %%
passages.changes(results)

# %%
passages.say(findings.against_isotropic(results))

# %%
passages.say(findings.best_in_hindsight(results))

# %%
shared.figures(results, "ingredients")

# %%
shared.variants(results)

# %% [markdown]
# ### When the simple model is true
#
# The simulated data come from an isotropic exponential covariance, so kriging with the true parameters has
# the least expected error, and a method can beat it on one field only by chance. Vecchia with those
# parameters and 60 neighbours stands in for it.

# %%
passages.say(findings.against_truth(results))

# %% [markdown]
# ## Are the rankings real?
#
# Errors under one cloud are alike, so thousands of test cells hold far less evidence than their number
# suggests. We therefore resample square blocks of test cells, the same blocks for every method. Pairing
# removes what a hard block does to all methods, so two scores can differ clearly although their own intervals
# overlap.

# %%
passages.say(BLOCK_RULE)

# %% [markdown]
# The intervals take the fits as given, and make no allowance for the number of comparisons. They are somewhat
# too narrow where errors stay alike over more than a block. All scores are from our own runs, with the
# parameters estimated in the run, and can differ from the published rows; studies `heaton` and `kryging` say
# where and why. A method that is drawn several times enters with its draw of median RMSE.

# %%
passages.say(findings.certainty(results, "papers"), findings.certainty(results, "all"))

# %%
shared.figures(results, "ranking")

# %%
passages.intervals(results, "satellite")

# %% [markdown]
# ### On the simulated data

# %%
passages.say(findings.certainty(results, "papers", "simulated"))

# %%
passages.intervals(results, "simulated")

# %% [markdown]
# ### The luck of a seed or a lattice
#
# FRK's scores turn on where its lattice of centres falls, and those of LAGP and periodic embedding on a seed,
# so each is drawn several times on every dataset. Here is the range of their CRPS, with the best and worst
# rank that any choice of draws gives them. A few draws understate the full range. The other methods that use
# random numbers (for subsets, hold-outs or a bootstrap) are drawn once.

# %%
passages.luck(results)

# %% [markdown]
# ### Under other clouds
#
# The same image is hidden by the cloud mask flipped from west to east, flipped from north to south, and
# turned half round. Every method keeps its satellite settings, except that FRK keeps the functions that its
# authors deleted under the largest published cloud. Partition and metakriging are the slowest and are left
# out, so the ranks below are among the rest. A change of order can be put down to the mask only where it
# holds for all the draws, and the figure shows how uncertain the gaps between methods are under any one mask.

# %%
passages.say(findings.stability(results))

# %%
passages.mask_ranks(results)

# %%
shared.figures(results, "masks")

# %% [markdown]
# ### On other data
#
# The canopy heights of the Bonanza Creek Experimental Forest were measured by lidar along flight strips, and
# their published hold-out is whole strips. Tree cover is a covariate. No paper gives settings for these data,
# so FRK, NNGP and reduced basis kriging (RBK) have the library's defaults, and `vecchia` a linear trend.
# Slower methods are left out. Most of a held-out strip lies far from any data, where the coefficients of
# basis functions are poorly known. By default the library therefore predicts in gaps from a fit whose
# variance is bounded, which the papers do not. Both forms are shown: plain FRK and RBK have the papers'
# predictors, and the bounded ones are ours.

# %%
passages.intervals(results, "bcef")

# %%
shared.figures(results, "bcef") if "bcef" in results.plan.datasets else None

# %% [markdown]
# ## Accuracy against time
#
# For the figure at the top, each fast method also runs at other values of its main setting: neighbours for
# Vecchia, NNGP, LAGP and tapering, functions for FRK, knots for MRA and the predictive process, levels for
# LatticeKrig, the mesh for SPDE and the order for Kryging. Most lie on the cheap side of the paper's setting.
# Vecchia's richer covariances are in the table below, and not in the figure.
#
# Times are of our implementations, not the authors', and most are measured once, so runs of like speed may
# swap places. The *frontier* is those of the figure's runs that no faster one beats. It picks them by their
# test scores on this one image, and is no guide to the best setting on another.

# %%
passages.say(findings.frontier(results))

# %%
shared.table(results, "satellite")

# %% [markdown]
# ## Calibration
#
# Coverage at 95% checks one point of the predictive distribution. These curves check central intervals at
# every level, and the table gives the mean distance of each curve from zero.

# %%
shared.figures(results, "calibration")

# %%
passages.calibration(results)

# %% [markdown]
# ## The runs
#
# Every interval is in [rankings.csv](tables/rankings.csv) and [changes.csv](tables/changes.csv), and every
# score in [scores.csv](scores.csv). Growth to millions of points is measured apart from the workflow, by
# `benchmarks/scale.py`.

# %%
shared.fit_warnings(results)

# %%
shared.cost(results)

# %%
Markdown(f"{results.plan.paper}.")
