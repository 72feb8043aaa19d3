# %% [markdown]
# # Reduced basis kriging
#
# **Can fixed rank kriging be made faster without predicting worse?** That method writes the field as a sum of
# basis functions centred on knots, whose width is the bandwidth, and estimates the covariance K of their
# weights by the EM algorithm. Pazdernik, Maitra, Nychka and Sain (2018) take K to be a multiple of the
# identity, and estimate it from the data's projection onto the basis. The paper has no tables, so we measure
# each claim.

# %%
import pandas as pd
from IPython.display import Markdown

from krigbench.papers.rbk.claims import medians, read_design, typical
from krigbench.papers.rbk.schema import PAPER_EM, REDUCED, TITLES
from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_table
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
findings.summary(results)

# %%
findings.figures(results, "claims")

# %% [markdown]
# ## The claims
#
# Most claims compare two estimators, so we measure a ratio of their times, or of their mean squared
# prediction errors (MSPE). The simulation has many scenarios. In each we divide the two medians over the
# replicates, and then take the geometric mean over the scenarios. Where the paper gives no figure, its column
# shows the ratio 1, at which neither side is ahead. A ratio within 10% of 1 is a tie, which upholds "at least
# as good" but not "better". Rows marked "Not comparable" count nowhere: they cannot fail, repeat another row,
# are no claim of the paper's, or turn on its hardware.

# %%
findings.claims(results)

# %% [markdown]
# ## The simulation
#
# A Matérn field is drawn on a grid and observed with noise at random cells. The design crosses the
# smoothness, the noise variance, the grid, the number of knots and the bandwidth. Each estimator's mean
# squared prediction error (MSPE) is measured against the noise-free field at every cell. Within a replicate,
# the noise levels share one field. The paper takes the mean to be zero, and we estimate a constant.
#
# ### The race
#
# The paper races three estimators: reduced basis kriging and EM with an identity K at every bandwidth, and EM
# with a full K at the bandwidth 1.5. It times estimation and prediction together, and so do we, by the CPU
# time of one thread. Ours also includes checking the input and evaluating the basis. That work and the
# prediction are the same for every estimator, so they draw each ratio towards 1. The four noise levels
# have the same places and so the same eigendecomposition. It is made once, and each is charged all its time.
#
# These are the paper's estimators but not its programs. Our EM factors an m × m matrix at each step, for m
# knots, where the paper's also multiplies larger ones. Our reduced likelihood needs one eigendecomposition,
# where the paper's factors a matrix at each evaluation. The same eigendecomposition can bring a step of EM
# down to O(m), with the same estimates. The paper did not race that form, so it judges no claim. We add it at
# the bandwidth 1.5, to show how much of the difference belongs to the algebra.

# %%
text = "This run does not include the simulation."
if design := results.plan.design:
    fits = read_design(design, results.folder)
    shared = medians(fits, "cpu_seconds").xs(design.full_bandwidth, level="bandwidth")
    milliseconds = 1000 * shared.groupby("knots").agg(typical)
    rows = [
        [
            title,
            f"{len(converged := fits.loc[fits['estimator'] == name, 'converged']):,}",
            f"{(~converged).sum():,}",
            *(f"{value:.1f}" for value in milliseconds[name]),
        ]
        for name, title in TITLES.items()
    ]
    header = [
        "Estimator",
        "Fits",
        "Not converged",
        *(f"CPU ms, {count} knots" for count in milliseconds.index),
    ]
    text = markdown_table(header, rows, text_columns=1)
    text += f"\nThe times are at the bandwidth {design.full_bandwidth:g}, over all grids and scenarios."
Markdown(text)

# %% [markdown]
# One ratio for the whole design hides where the advantage lies. This is the time of reduced basis kriging
# over that of the paper's EM with an identity K, over all bandwidths, with its range over the replicates:

# %%
text = "This run does not include the simulation."
if design:
    each = fits.pivot(
        index=["grid", "knots", "replicate", "smoothness", "noise", "bandwidth"], columns="estimator"
    )
    ratios = each["cpu_seconds", REDUCED] / each["cpu_seconds", PAPER_EM]
    ratios = ratios.groupby(["grid", "knots", "replicate"]).agg(typical).groupby(["grid", "knots"])
    cells = ratios.agg(lambda r: f"{r.median():.2f} ({r.min():.2f} to {r.max():.2f})").unstack()
    rows = [[f"{grid} × {grid}", *row] for grid, row in cells.iterrows()]
    text = markdown_table(["Grid", *(f"{count} knots" for count in cells)], rows, text_columns=1)
Markdown(text)

# %%
findings.figures(results, "figure1", "figure2")

# %% [markdown]
# ## US temperatures
#
# The mean is a sum of regression splines in elevation, latitude and longitude, with the paper's degrees of
# freedom. Degrees are treated as planar, as in the paper.
#
# The paper projects the splines out of the data and the basis, kriges what is left, and adds the
# least-squares splines back. Variant `ols_trend` does that, so Figure 4 and the claims use it and its search,
# `search_ols`. Variant `main` is **not** the paper's predictor. It has the same variances and the same
# weights of the bisquares, but it adds the splines that best fit the data less the kriged field. That is
# generalised least squares, and it keeps what the bisquares share with the splines from being counted twice.
# Its standard errors also include the uncertainty of the splines.

# %%
findings.figures(results, "figure3", "figure4")

# %% [markdown]
# The paper chooses the bandwidth and the number of resolutions by the least mean kriging standard error.
# This is our best candidate at each number of resolutions:

# %%
rows = []
for variant in ("search_ols", "search", "search_em"):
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
