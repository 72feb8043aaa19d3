# %% [markdown]
# # Reduced basis kriging
#
# Pazdernik, Maitra, Nychka and Sain (2018) simplify fixed rank kriging twice. They take the covariance K of
# the basis weights to be a multiple of the identity, and they estimate it from the data's projection onto the
# basis rather than by EM on all the data. They test this in a factorial simulation and on US temperatures.
# The paper has no tables, so we list what it claims and measure each claim.

# %%
import pandas as pd
from IPython.display import Markdown

from krigbench.papers.rbk.claims import read_design
from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_table
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %% [markdown]
# ## The claims
#
# A ratio is the geometric mean, over the cells of the design, of the ratio of medians over the replicates.
# Where the paper gives no figure, its column shows the ratio 1, at which neither side is ahead.

# %%
findings.claims(results)

# %% [markdown]
# ## The simulation
#
# A Matérn field is drawn on a grid and observed with noise at random cells. The design crosses the
# smoothness, the noise variance, the grid, the number of knots and the bandwidth. Each estimator's mean
# squared prediction error (MSPE) is measured against the noise-free field at every cell.
#
# All three estimators share one basis and the same care over their algebra, so a difference in time is a
# difference between estimators and not between programs. One eigendecomposition makes every later step cost
# O(m), for EM as well. The estimators ending in `_dense` take the same EM steps with the matrices that `frk`
# uses, at one bandwidth. We plot the time of estimation alone, because prediction is the same work for all
# three and would hide the difference. Within a replicate, the noise levels share one field.
#
# `reduced` is the paper's estimator. `em_identity` is EM with K a multiple of the identity, and `em_full` is
# EM with K left free.

# %%
text = "This run does not include the simulation."
if results.plan.design:
    fits = read_design(results.plan.design, results.folder)
    rows = [
        [
            estimator,
            f"{len(group):,}",
            f"{(~group['converged']).sum():,}",
            f"{1000 * group['estimation_seconds'].median():.1f}",
            f"{1000 * group['seconds'].median():.1f}",
        ]
        for estimator, group in fits.groupby("estimator", sort=False)
    ]
    header = ["Estimator", "Fits", "Not converged", "Median ms to estimate", "Median ms to fit and predict"]
    text = markdown_table(header, rows, text_columns=1)
Markdown(text)

# %%
findings.figures(results, "figure1", "figure2")

# %% [markdown]
# ## US temperatures
#
# The mean is a sum of regression splines in elevation, latitude and longitude, with the paper's degrees of
# freedom. Degrees are treated as planar, as in the paper.

# %%
findings.figures(results, "figure3", "figure4")

# %% [markdown]
# The paper chooses the bandwidth and the number of resolutions by the least mean kriging standard error.
# This is our best candidate at each number of resolutions:

# %%
rows = []
for variant in ("search", "search_em"):
    if record := results.records.get(f"{results.plan.dataset('us_stations')}/rbk/{variant}"):
        search = pd.DataFrame(record["parameters"]["search"]).sort_values("criterion", ignore_index=True)
        for rank, best in search.drop_duplicates("resolutions").iterrows():
            basis = (f"{best[key]:g}" for key in ("resolutions", "bandwidth", "knots"))
            rows.append([variant, f"{rank + 1} of {len(search)}", *basis, f"{best['criterion']:.4f}"])
header = ["Variant", "Rank", "Resolutions", "Bandwidth", "Knots", "Mean standard error (°C)"]
Markdown(markdown_table(header, rows, text_columns=2))

# %% [markdown]
# A standard error is the model's own opinion of itself. Cross-validation asks the data instead: each fold of
# stations is predicted from the others, and `vecchia` gets the same spline covariates.

# %%
findings.table(results, "cross_validation")

# %% [markdown]
# Variant `main` is the paper's estimator at its chosen bandwidth. The others:

# %%
findings.variants(results)

# %% [markdown]
# ## The other scenarios
#
# The paper's supplement repeats Figure 2 for every smoothness and noise variance.

# %%
supplement = [name for name in results.plan.figures if name.startswith("figure_s")]
findings.figures(results, *supplement) if results.plan.data != "demo" else Markdown("The demo runs only one.")

# %% [markdown]
# ## What the fits on the stations reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
