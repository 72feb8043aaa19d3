# %% [markdown]
# # Bradley, Cressie and Shi on global CO2
#
# **Which predictor serves best as the data grow from a region to the globe?** Bradley, Cressie and Shi (2016)
# compared seven on nine days of mid-tropospheric CO2 from the AIRS instrument, in three regions: the American
# Midwest, the Americas with part of Africa, and the globe north of 60°S. A fifth of each region's
# observations is held out at random.

# %%
import numpy as np
from IPython.display import Markdown

from krigbench.papers.bradley.box_search import NEAR_DEGREES, spatial_share
from krigbench.reporting import findings
from krigbench.reporting.markup import listed, markdown_table, number_text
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
# The mean is linear in latitude, and we keep the paper's labels.
#
# | Label | Predictor | Our method |
# |:--|:--|:--|
# | TSK | Traditional stationary kriging | `exact` |
# | SSP | Smoothing spline | `spline` |
# | EDW | Negative-exponential distance weighting | `edw` |
# | FRK | Fixed rank kriging | `frk` |
# | MPP | Modified predictive process | `predictive_process` |
# | SPD | Stochastic partial differential equation | `spde` |
# | LTK | LatticeKrig | `latticekrig` |
#
# RSTE is the root mean squared error on the validation data. The lag-1 semivariogram is half the mean squared
# difference between adjacent cells of a method's map, so a small value means a smooth map.
#
# The predictive model choice criterion (PMCC) also judges the stated uncertainty. The paper prints it as the
# mean of $z^2 - \log \sigma^2$, with $z$ the error divided by the predictive standard deviation $\sigma$.
# With that sign the score can be lowered without limit by claiming a vast variance. The paper also leaves the
# measurement error out of $\sigma^2$ for every method but MPP, although the validation values contain it.
# Column PMCC follows the paper on both points. Proper PMCC, in the picture above and the full tables below,
# is the mean of $z^2 + \log \sigma^2$ with the full predictive variance, and is the one to rank by. Lower is
# better. The spline and EDW have no variance.

# %%
findings.paper_tables(results, "table1", "table2", "table3")

# %%
noise = [results.known(results.plan.dataset(f"region{number}"))["noise_variance"] for number in "123"]
given = f"{listed([f'{value:.2f}' for value in noise])} ppm² in the three regions"
given = given if len(set(noise)) > 1 else f"{noise[0]:.2f} ppm²"
text = f"The methods that take the variance of the measurement error as known are given {given}."
if not results.plan.label:
    text += (
        " That is the paper's figure. The data are the ZIP that was supplied. We know no checksum for it, so"
        " only its layout, its counts of rows and its regions have been checked against the paper."
    )
Markdown(text)

# %% [markdown]
# ## The data

# %%
coords, values = results.observed(results.plan.dataset("region1"), "train")
text = ""
if results.plan.data == "stand-in":
    (west, south), (east, north) = np.floor(coords.min(axis=0)), np.ceil(coords.max(axis=0))
    text = (
        "**Region 1 of the stand-in is not the Midwest, and covers one day.** So few observations are nearly "
        "pure noise in most places, and would rank nothing. We tile the globe with copies of the paper's "
        "box, and take the box and day whose variogram shows most signal, both in the training rows and in "
        "the spare rows, which are in neither part of the split. No validation value enters the choice. The "
        f"training rows lie within longitudes {west:g}° to {east:g}° and latitudes {south:g}° to {north:g}°. "
    )
share = spatial_share(np.column_stack([coords, values]))
Markdown(
    f"{text}In region 1, the semivariance of training pairs within {NEAR_DEGREES}° of each other is "
    f"{1 - share:.0%} of their variance about the trend. Pure noise would give about 100%."
)

# %%
findings.figures(results, "figure1", "figure2", "figure3")

# %% [markdown]
# ## Every variant
#
# These tables add the variants, Proper PMCC, `vecchia`, and MPP on the globe, which the paper found
# infeasible.

# %%
findings.table(results, "table1")

# %%
findings.table(results, "table2")

# %%
findings.table(results, "table3")

# %% [markdown]
# The paper's two further splits are not published, so ours are other splits and get no verdict. MPP is not
# run on them.

# %%
findings.table(results, "table4")

# %% [markdown]
# Variant `main` follows the paper's account of each predictor, but EDW is tuned by leave-one-out and the
# trend of SSP includes longitude. The bases, knots, meshes and priors are ours, since the paper does not
# record them, and each method's notebook lists its further departures. The other variants:

# %%
findings.variants(results)

# %% [markdown]
# FRK's lattices have an arbitrary origin, so its row is the median over random origins, with their range
# beneath. The further splits of Table 4 have one origin each: compare the range on region 3 with the
# differences between the splits.

# %%
findings.cost(results)

# %% [markdown]
# ## The paper's conclusions, and ours
#
# Each table below orders the methods that both we and the paper ran, from the lowest value to the highest.
# Kendall's τ is 1 where the two orders agree and −1 where one reverses the other.
#
# ### Accuracy
#
# The paper finds the predictors close to one another in RSTE, with EDW last on the two larger regions. The
# span of the values shows how little separates them. Region 1 has so few validation points that its order is
# mostly chance.

# %%
TABLES = ("table1", "table2", "table3")
findings.ranking(results, TABLES, "rste")

# %% [markdown]
# ### Which EDW did the paper run?
#
# As printed, the paper chooses EDW's decay by the fit to the training data themselves. Each point is its own
# best predictor, so that criterion drives the decay upward until EDW copies the nearest observation, noise
# and all. That leaves two marks. When noise dominates, RSTE grows by about $\sqrt{2}$, and the lag-1
# semivariogram of the map rises towards the variance of the noise. The table looks for both. It divides
# EDW's RSTE by the median of the other predictors', so that it can be compared across datasets.

# %%
rows, fitting = [], {"RSTE": [], "semivariogram": []}
for number in "123":
    name = results.plan.dataset(f"region{number}")
    cells = results.own_comparison.query("dataset == @name and table != 'table4'").dropna(subset="published")
    others = cells.query("metric == 'rste' and method != 'edw'")[["ours", "published"]].median()
    edw = cells.query("method == 'edw'").set_index(["metric", "variant"])[["ours", "published"]]
    if edw.empty or others.isna().any():
        continue
    # An RSTE has its usual tolerance. A semivariogram has none, so it is asked only for its order of size.
    marks = ("RSTE", edw.loc["rste"] / others, 1.05), ("semivariogram", edw.loc["semivariogram"], 2)
    rows.append([f"Region {number}"])
    for mark, found, factor in marks:
        in_sample, paper = found.loc["as_run"]
        rows[-1] += [f"{value:.2f}" for value in (found.loc["main", "ours"], in_sample, paper)]
        fitting[mark] += [f"region {number}"] * bool(1 / factor <= in_sample / paper <= factor)
text = "This needs the paper's figures, and a run of EDW and another of its predictors."
if rows:
    marks = [
        f"{mark}, {by}" for mark in ("RSTE ratio", "Semivariogram") for by in ("main", "as_run", "paper")
    ]
    text = markdown_table(["Dataset", *marks], rows, text_columns=1)
    both = [region for region in fitting["RSTE"] if region in fitting["semivariogram"]]
    error, rough, both = (listed(found) or "no region" for found in (*fitting.values(), both))
    text += (
        f"\nThe printed criterion, `as_run`, gives the paper's RSTE ratio to within 5% in {error}, and its "
        f"semivariogram to within a factor of two in {rough}. To account for a published row it must give "
        f"both, which it does in {both}. The paper does not give the decays that it found, so we cannot say "
        "what else produced its rows."
    )
Markdown(text)

# %% [markdown]
# ### Uncertainty
#
# From PMCC, the paper concludes that the reduced-rank methods, FRK and MPP, beat the full-rank SPD and LTK.

# %%
findings.ranking(results, TABLES, "pmcc")

# %% [markdown]
# That comparison is shaped by which variance each method is scored with. A method that counts more of the
# small-scale scatter as part of the field keeps a larger $\sigma^2$ once the measurement error is removed.
# One that counts none of it is left with almost no variance, and its squared errors are divided by that.

# %%
text = ""
if len(cells := results.own_comparison.query("metric == 'pmcc'").dropna(subset="ours")):
    worst = cells.loc[cells["ours"].idxmax()]
    run = results.plan.run(worst["dataset"], worst["method"], worst["variant"])
    truth, prediction = results.observed(run.dataset, "truth")[1], results.prediction(run)
    squared = np.mean((prediction.mean[: len(truth)] - truth) ** 2)
    scored = prediction.sd if run.scoring.score_sd == "sd" else prediction.latent_sd
    variance = number_text(np.median(scored[: len(truth)] ** 2), 2)
    whose = "In its draw of median error, the" if run.draws > 1 else "Its"
    text = (
        f"The largest PMCC here, {worst['ours']:,.2f}, is that of {run.title} on "
        f"{results.plan.datasets[run.dataset].title}. {whose} mean squared error is {squared:.2f} ppm², and "
        f"the median variance that it is scored with is {variance}."
    )
    if results.record(run)["parameters"].get("fine_scale_variance") == 0:
        text += (
            f" The measurement error that it is given, {results.known(run.dataset)['noise_variance']:.2f} "
            "ppm², covers all the scatter about its basis, so its fine-scale variance is estimated at zero. "
            "The score tells of that, and not of a failed prediction."
        )
Markdown(text)

# %% [markdown]
# With the full variance and the proper sign, all methods are judged alike:

# %%
findings.ranking(results, TABLES, "pmcc_proper")

# %% [markdown]
# ### Smoothness
#
# The paper finds MPP the smoothest, and the deterministic predictors among the roughest. The EDW in this
# order and in the maps is `main`, tuned by leave-one-out. Where a fit finds nearly all noise, its map shows
# little but the trend. FRK's map is that of its draw of median error.

# %%
findings.ranking(results, TABLES, "semivariogram")

# %%
findings.figures(results, "figure4", "figure5", "figure6")

# %% [markdown]
# ### Cost
#
# The paper finds FRK and SPD cheap, EDW and LTK slow on the globe, and MPP too slow to run there. It is
# careful to say that it times particular programs, not methods. Ours are other programs, so a different order
# is no surprise.

# %%
findings.ranking(results, TABLES[1:], "cpu_minutes")

# %% [markdown]
# ## Verdicts
#
# Only RSTE and PMCC can be judged, and only on the paper's own data and splits. A semivariogram has no better
# or worse. "Better" in PMCC means lower by the paper's formula, which a vast variance can also achieve.

# %%
findings.verdicts(results)

# %%
text = ""
if not results.plan.label:
    text = (
        "The notes below were written without the paper's data. They name known differences between our runs "
        "and the paper's, and none has been shown to be the cause.\n\n"
        f"{findings.disagreements(results).data}\n\n{findings.luck(results).data}"
    )
Markdown(text)

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
