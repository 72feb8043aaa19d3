# %% [markdown]
# # Bradley, Cressie and Shi on global CO2
#
# Bradley, Cressie and Shi (2016) compared seven predictors on nine days of mid-tropospheric CO2 from the AIRS
# instrument, in three regions: the American Midwest, the Americas with part of Africa, and the globe north of
# 60°S. A fifth of each region's observations is held out at random. The mean is linear in latitude.
#
# We keep the paper's labels, and add `vecchia` everywhere and MPP on the globe, which the paper found
# infeasible.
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

# %%
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.results import StudyResults

results = StudyResults()
findings.banner(results)

# %%
noise = results.known(results.plan.dataset("region3"))["noise_variance"]
text = f"The methods that take the variance of the measurement error as known are given {noise:.2f} ppm²."
if results.plan.label:
    text += (
        " Because these are not the paper's data, no score can be compared with the published one beside it."
        " What can be compared are the conclusions, and the section after the tables does that."
    )
Markdown(text)

# %%
findings.summary(results)

# %% [markdown]
# ## The data

# %%
findings.figures(results, "figure1", "figure2", "figure3")

# %% [markdown]
# ## Scores
#
# RSTE is the root mean squared error on the validation data. The lag-1 semivariogram is half the mean squared
# difference between adjacent cells of a method's map, so a small value means a smooth map.
#
# The paper prints PMCC as the mean of $z^2 - \log \sigma^2$, with $z$ the error divided by the predictive
# standard deviation $\sigma$. With that sign the score can be lowered without limit by claiming a vast
# variance. The paper also leaves the measurement error out of $\sigma^2$ for every method but MPP, although
# the validation values contain it. Column PMCC follows the paper on both points. Column Proper PMCC is the
# mean of $z^2 + \log \sigma^2$ with the full predictive variance, and is the one to rank by. Lower is better.
# The spline and EDW have no variance.

# %%
findings.table(results, "table1")

# %%
findings.table(results, "table2")

# %%
findings.table(results, "table3")

# %%
findings.table(results, "table4")

# %% [markdown]
# Variant `main` is each method done as its own literature describes. The others:

# %%
findings.variants(results)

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
# The paper chooses EDW's decay by the fit to the training data themselves. Each point is its own best
# predictor, so that criterion drives the decay upward until EDW copies the nearest observation, noise and
# all. When noise dominates, this multiplies RSTE by about $\sqrt{2}$.

# %%
scores = results.scores.set_index(["dataset", "method", "variant", "metric"])["value"]
globe = results.plan.dataset("region3")
in_sample, left_out = (scores.get((globe, "edw", variant, "rste")) for variant in ("as_run", "main"))
Markdown(
    f"On region 3, the in-sample criterion gives {in_sample / left_out:.2f} times the RSTE of leave-one-out."
    if in_sample and left_out
    else "This run does not include both forms of EDW."
)

# %% [markdown]
# ### Uncertainty
#
# From PMCC, the paper concludes that the reduced-rank methods, FRK and MPP, beat the full-rank SPD and LTK.

# %%
findings.ranking(results, TABLES, "pmcc")

# %% [markdown]
# That comparison is shaped by which variance each method is scored with. A method that counts more of the
# small-scale scatter as part of the field keeps a larger $\sigma^2$ once the measurement error is removed.
# One that counts none of it, as FRK does when its fine-scale variance is estimated at zero, is left with
# almost no variance and an enormous score. With the full variance and the proper sign, all methods are judged
# alike:

# %%
findings.ranking(results, TABLES, "pmcc_proper")

# %% [markdown]
# ### Smoothness
#
# The paper finds MPP the smoothest, and the deterministic predictors among the roughest. Our EDW is chosen by
# leave-one-out and so is smooth; its variant `as_run` in the tables is the rough one. Where a fit finds
# nearly all noise, as can happen with the few points of region 1, its map shows little but the trend.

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

# %%
findings.verdicts(results)

# %%
findings.disagreements(results)

# %% [markdown]
# ## What the fits reported

# %%
findings.fit_warnings(results)

# %% [markdown]
# ## Reference

# %%
Markdown(f"{results.plan.paper}.")
