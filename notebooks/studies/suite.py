# %% [markdown]
# # Which method is safe across datasets?
#
# **Which method can be run as it comes, and never be far from the best?** The papers rank methods on one or
# two datasets, each with settings chosen for it. A user has other data, and no settings.

# %%
from IPython.display import Markdown

from krigbench.papers.suite import findings, passages
from krigbench.papers.suite.standings import Standings
from krigbench.reporting import findings as shared
from krigbench.reporting.results import StudyResults

results = StudyResults()
found = Standings(results)
shared.banner(results)

# %%
shared.summary(results)

# %%
shared.figures(results, "crps")

# %% [markdown]
# ## The methods
#
# Every method runs with no settings, except that it is told when the data lie on the sphere. They are `auto`
# and the methods that are quick on large data. Those marked "(ours)" differ by default from their papers'
# forms. The score is the CRPS, which judges the whole predictive distribution in the units of the data, and
# is lower for a better one. A transformed prediction is scored by its own quantiles.
#
# A method is safe if its worst task is not bad, and the table is in that order. One that declines a task is
# not judged on it. The comparison with `vecchia` is a geometric mean over the real datasets that the method
# takes. A method "covers well" where its 95% intervals hold 91% to 98% of 300 or more test values. The
# seconds are those of one fit of each task that it takes, added up.

# %%
passages.methods(found)

# %%
passages.paragraph(findings.unbeaten_mean(found))

# %%
shared.figures(results, "coverage")

# %% [markdown]
# ## Does `auto` meet its targets?
#
# The baseline is `vecchia` with its defaults: a constant mean, any covariates, and an exponential covariance
# by maximum likelihood. The targets were set before the present `auto` was written. **These datasets are no
# fresh test of it.** It was written to mend faults that an earlier form showed on several of them, so expect
# a smaller gain on data of your own.

# %%
passages.targets(found)

# %%
passages.paragraph(findings.cost_of_auto(found))

# %%
shared.figures(results, "auto")

# %% [markdown]
# Errors at nearby sites are alike, so an interval comes from resampling square blocks of test sites, the same
# for both methods. It takes the fits as given. It is too narrow where errors stay alike over more than a
# block, as they do beyond the edge of the data, and it makes no allowance for the number of tasks.

# %%
passages.auto_by_task(found)

# %% [markdown]
# Tasks that share their data are not separate evidence. So the ratios of each dataset are averaged first, and
# each dataset then counts once in the geometric mean.

# %%
passages.auto_by_dataset(found)

# %% [markdown]
# ## When the truth is known
#
# The KAUST fields were drawn from Matérn covariances with known parameters. Kriging with those has the least
# expected error, and a method beats it only by chance. The table gives the RMSE of other runs relative to it.

# %%
passages.against_truth(found)

# %%
shared.variants(results)

# %% [markdown]
# Are the parameters found? A standard error follows ±. One field in a bounded region fixes the variance and
# the range well only in combination, so those two err together. For `auto` the table has the candidate of
# most weight. It was chosen to predict, and need not be of the true form. Its parameters are left out if it
# has several scales or a transform.

# %%
passages.parameters(found)

# %% [markdown]
# ## The tasks
#
# A dataset keeps its published test set if it has one. Otherwise it is cut into compact blocks, which are
# dealt into the three folds that `krigbench compare` would make, and the folds' test values are pooled.
#
# Each real dataset is also asked to extrapolate. A line cuts off the eastern quarter of its training rows, or
# the northern quarter if they reach farther from south to north. Every row beyond the line is a test value,
# and the training rows before it are all that a method sees. The rule looks at no value. It gives one side of
# each dataset, and another side could order the methods otherwise.

# %%
shared.figures(results, "sides")

# %%
passages.tasks(found)

# %% [markdown]
# The covariates are the distance to the river and the classes of soil and flooding for Meuse, elevation for
# the summer rainfall and the US temperatures, and tree cover for the canopy. The gamma release is a simulated
# accident added to real measurements. The manual's `docs/suite.md` describes the data, and sets PyKrige,
# gstat and GPBoost beside these results.
#
# ## The runs
#
# Every pooled score, interval and time is in [standings.csv](tables/standings.csv), and the estimates are in
# [parameters.csv](tables/parameters.csv). The tables of the [published test sets and folds](tables/real.csv),
# the [sides](tables/sides.csv) and the [fields](tables/kaust.csv) average the scores of folds instead.

# %%
shared.fit_warnings(results)

# %%
shared.cost(results)

# %%
Markdown(f"{results.plan.paper}.")
