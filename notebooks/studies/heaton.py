# %% [markdown]
# # The Heaton competition
#
# **Which approximation to kriging predicts a large dataset best, and at what cost?** Heaton et al. (2019)
# gave twelve teams the same two grids, one of land surface temperatures from MODIS and one simulated. They
# hid the cells that lay under cloud on another day, and scored each team's predictions there. We rerun all
# twelve.

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown

from krigbench.papers.heaton import passages
from krigbench.papers.heaton.findings import luck
from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_table, markdown_text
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
# The mean absolute error (MAE) and the root mean squared error (RMSE) judge the prediction alone. The
# continuous ranked probability score (CRPS) and the interval score (INT) also judge the stated uncertainty.
# For all four, lower is better. Coverage (CVG) is the share of held-out values inside the 95% interval. The
# published times come from a 56-thread server and other software, so they are context rather than a target.

# %%
findings.paper_tables(results, "table2", "table3")

# %% [markdown]
# ## The data

# %%
findings.figures(results, "figure1")

# %% [markdown]
# ## What reproduces
#
# The headline counts variant `main`, in which every parameter is estimated in the run. Its model and tuning
# come from the team's program, which often differs from the paper's text. It leaves out the slips that we
# found in those programs and in the scoring.
#
# | Method | `main` follows the program in | `main` differs from the program in |
# |:--|:--|:--|
# | FRK | Deleting the finest functions in the north-east | Lattices for its mesh; an sd with the noise |
# | Gapfill | Shifts and a window other than the text's | |
# | LatticeKrig | Lattices and weights other than the text's | Exact sds for simulated ones |
# | LAGP | A global stage, and a Gaussian correlation | |
# | Metakriging | A wider kernel than the text's | Quadrature for Markov chains |
# | MRA | Its levels and knots | An ordinary nugget; a trend fitted with the field |
# | NNGP | 15 neighbours and a choice by CRPS, not 25 and RMSE | |
# | Partition | Its blocks and basis | The likelihood for its criterion |
# | Pred. Proc. | The plain form, not the text's modified one | The whole posterior; 16 × 16 knots |
# | SPDE | Its priors and operator | Our own mesh; each dataset's own sds |
# | Tapering | Its taper and longest lag | A halved variogram in all directions, without their bounds |
# | Periodic Embedding | Its bandwidth and stopping rule | An estimated variance of the filter |
#
# Pred. Proc. has 14 × 14 knots in both text and program, but the team's stored predictions come from 16 × 16.
# The paper prescribes a constant mean for the simulated data. The programs of LatticeKrig, MRA, SPDE,
# Tapering and Periodic Embedding fit a linear one, and so does `main`.
#
# Where a program has a slip, we also carry out *the authors' procedure* on the training data, as variant
# `as_run`. Where that cannot be done and we fixed parameters by hand, the run is a *reconstruction*, whatever
# its name. It may suggest a cause, but it counts nowhere.
#
# A score is *reproduced* if it lies within a tolerance fixed beforehand: 5% for MAE, RMSE and CRPS (10% for
# the four methods whose published runs were random or are not fully recorded), 10% for the interval score,
# and 0.03 for coverage.

# %%
findings.verdicts(results)

# %%
findings.cost(results)

# %% [markdown]
# ## Every variant
#
# These tables add the variants, and two methods that are not in the paper's: Vecchia and the response NNGP.

# %%
findings.table(results, "table2")

# %%
findings.table(results, "table3")

# %% [markdown]
# The leaders here, to one more decimal:

# %%
titles = results.plan.titles
rows = []
for name, dataset in results.plan.datasets.items():
    scores = results.main_scores(name)
    for metric in scores.columns.intersection(["rmse", "crps", "int"]):
        best = scores[metric].nsmallest(3)
        leaders = ", ".join(f"{titles[method]} ({value:.3f})" for method, value in best.items())
        rows.append([dataset.title, metric.upper(), leaders])
Markdown(markdown_table(["Dataset", "Score", "The best three in variant main"], rows))

# %% [markdown]
# ## Where we differ, and why

# %%
findings.disagreements(results)

# %% [markdown]
# The variants, some of which are experiments that isolate a cause:

# %%
findings.variants(results)

# %% [markdown]
# ## The authors' procedures
#
# Two teams chose their covariance parameters in ways that we can repeat. Partition searched a grid with a
# criterion that sums the diagonal of each Cholesky factor, where the likelihood sums its logarithms. We
# screen that grid with a neighbour approximation of the same criterion, and evaluate the leaders exactly.
# Tapering fitted a variogram that was not halved. These times are not part of those in the tables.

# %%
passages.derived_parameters(results)

# %% [markdown]
# ## SPDE on the satellite data
#
# The team's fitted parameters are not recorded, but a slip in the scoring preserves a trace of them. Their
# simulated row was scored with the intervals of the satellite fit, and covered nearly every value. Its
# interval score is therefore the mean width of those intervals, and each range gives a different width. The
# fits below see no test value and count nowhere.

# %%
findings.figures(results, "spde_profile")

# %%
passages.spde_profile(results)

# %% [markdown]
# ## How much is luck
#
# FRK's scores turn on where the centres of its functions fall, LAGP's on a random design, and Periodic
# Embedding's on its imputations. Each published figure is one such draw, and its seed was not recorded. We
# fit several, and judge their median. A range of three draws is a rough guide: a fourth falls outside it half
# the time. Where the range is narrow, a published value can lie outside it and still be well within
# tolerance. Metakriging and NNGP also draw random subsets, and are fitted once.

# %%
findings.luck(results)

# %%
Markdown(markdown_text(luck(results)))

# %% [markdown]
# ## Near the data and far from them
#
# Most hidden cells lie close to an observation, so the tables mostly measure short-range prediction. Sorting
# the cells by their distance from the data shows how each method fares deep inside a gap.

# %%
findings.figures(results, "figure2", "figure3")

# %% [markdown]
# ## Maps
#
# The panels of each figure share one colour scale. Look for Gapfill's facets, for the spots that tapering
# leaves around lone observations, for the smoothness of the low-rank methods, and for whether a standard
# deviation grows toward the middle of a gap. A method with several draws is shown, here and above, by the
# draw of middle RMSE.

# %%
layers = [f"{role}_{layer}" for role in ("satellite", "simulated") for layer in ("mean", "sd", "error")]
findings.figures(results, *layers)

# %% [markdown]
# ## Checks
#
# The predictive-process team stored its predictions with the data. Scoring those with our formulas tests the
# formulas against someone else's work.

# %%
if (path := results.folder / "score_check.csv").exists():
    check = pd.read_csv(path)
    agrees = np.abs(check["ours"] - check["published"]) <= 0.005
    rows = [
        [row.dataset, row.metric.upper(), f"{row.ours:.4f}", f"{row.published:.2f}", "yes" if same else "no"]
        for row, same in zip(check.itertuples(), agrees, strict=True)
    ]
    header = ["Dataset", "Score", "Stored predictions", "Published", "Same when rounded"]
    text = markdown_table(header, rows, text_columns=2)
    text += f"\n{agrees.sum()} of the {len(agrees)} agree."
    if not agrees.all():
        text += " The same formulas serve both datasets, and we have not found the cause of the rest."
else:
    text = "That check needs the published files, so the demo leaves it out."
Markdown(text)

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
