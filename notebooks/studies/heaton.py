# %% [markdown]
# # The Heaton competition
#
# Heaton et al. (2019) gave twelve teams the same two grids, one of land surface temperatures from MODIS and
# one simulated from an exponential covariance. They hid the cells that lay under cloud on another day, and
# scored each team's predictions there. This page reruns all twelve methods, and sets our scores beside the
# published ones.

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_table
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %% [markdown]
# ## The data

# %%
findings.figures(results, "figure1")

# %% [markdown]
# ## What reproduces
#
# Variant `main` is each method done as its paper describes, with the team's tuning settings and every
# parameter estimated in the run. A few published figures reflect a slip in a team's program or in the
# scoring. For those, variant `as_run` shows the effect through ordinary settings.
#
# A score is *reproduced* if it lies within a tolerance fixed beforehand: 5% for MAE, RMSE and CRPS (10% for
# the four methods whose published runs were random or are not fully recorded), 10% for the interval score,
# and 0.03 for coverage.

# %%
findings.verdicts(results)

# %%
findings.cost(results)

# %% [markdown]
# ## Scores
#
# MAE and RMSE judge the prediction alone. CRPS and the interval score (INT) also judge the stated
# uncertainty. For all four, lower is better. Coverage (CVG) is the share of held-out values inside the 95%
# interval. Vecchia and the response NNGP are not in the paper's tables. The published times come from a
# 56-thread server and other software, so they are context rather than a target.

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
# ## What does not reproduce, and why

# %%
findings.disagreements(results)

# %% [markdown]
# The variants, some of which are experiments that isolate a cause:

# %%
findings.variants(results)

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
# deviation grows toward the middle of a gap.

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
