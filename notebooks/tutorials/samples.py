# %% [markdown]
# # From samples to a checked map
#
# A survey has measured lead in the soil at 160 places. We want a map of it, the chance that a new sample
# would exceed a limit, and the average over each of four fields. Before we believe any of them, we check the
# model.
#
# This needs `pip install geopandas xarray`. The survey is simulated, so at the end we can see the truth too.

# %%
import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely

import krigbench
from krigbench.data.example import example_field

field = example_field((101, 67), variance=0.6, range=0.25, nugget=0.04, mean=4.4, hidden=0.01, seed=2)
x, y = (2000 * field.coords + [180_000, 330_000]).T
everywhere = pd.DataFrame({"x": x, "y": y, "lead": np.exp(field.values)})
table = everywhere.sample(160, random_state=0).round().reset_index(drop=True)
table.head(3)

# %% [markdown]
# With your own data, `table` would come from `pd.read_csv`. Two columns of coordinates are all that a method
# needs, but a GeoDataFrame also carries the reference system. Sites and polygons in another system are then
# converted for you.
#
# ## Look at the data
#
# The *variogram* is half the mean squared difference between samples, by their distance. If it rises, near
# samples are more alike than far ones, and there is something to map. Concentrations are skewed, so we look
# at their logarithms.

# %%
samples = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["x"], table["y"]), crs="EPSG:28992")
variogram = krigbench.variogram(samples, samples["lead"], directions=[0, 90], transform="log")

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.2), layout="constrained")
samples.plot("lead", ax=left, markersize=16, legend=True, legend_kwds={"label": "Lead (mg/kg)"})
left.set_title("The samples")
left.locator_params(nbins=4)
for angle, bins in variogram.groupby("direction"):
    right.plot(bins["distance"], bins["semivariance"], "o-", label=f"{angle:g}° from east")
right.set(title="Variogram of the logarithms", xlabel="Distance (m)", ylabel="Semivariance", ylim=(0, None))
right.legend()

# %% [markdown]
# ## Fit a model, and check it
#
# `auto` chooses the covariance, the trend and the transform for you, and says what it chose.

# %%
model = krigbench.method("auto").fit(samples, samples["lead"])
print(model.parameters["reason"].replace(". ", ".\n"))
model.diagnose()

# %% [markdown]
# For the middle and the right panel, each sample was left out in turn and predicted from the others.
#
# - The curve should follow the variogram at short distances, which matter most. If the points keep rising,
#   look for a trend or a covariate.
# - The residuals should lie near the line, with about 95% inside their intervals. A bend asks for a
#   transform, and a lone point for a second look at that sample.
# - On the map, red and blue should be mixed, and equally strong everywhere. If parts of it differ, fit them
#   apart, or add a class as a covariate.
#
# The same predictions give the size of a typical error, beside that of guessing the mean:

# %%
left_out = model.leave_one_out()
errors = pd.DataFrame({"kriging": left_out.mean, "the mean": table["lead"].mean()}).sub(table["lead"], axis=0)
errors.abs().mean().round(1).to_frame("Mean absolute error (mg/kg)")

# %% [markdown]
# ## The map, and the chance of exceeding a limit
#
# `grid` returns an xarray Dataset. A mean below the limit does not make a place safe, so we also ask for the
# probability that a new sample there would exceed it.

# %%
LIMIT = 150
grid = model.grid(40)
cells = grid.to_dataframe().reset_index()
chance = model.predict(cells[["x", "y"]]).exceedance(LIMIT)
grid["chance"] = grid["mean"].copy(data=chance.reshape(grid["mean"].shape))

panels = {
    "mean": ("Predicted lead (mg/kg)", "viridis"),
    "sd": ("Standard deviation (mg/kg)", "magma_r"),
    "chance": (f"Chance of more than {LIMIT} mg/kg", "Reds"),
}
figure, row = plt.subplots(1, 3, figsize=(11, 2.5), layout="constrained")
for axes, (name, (title, colours)) in zip(row, panels.items(), strict=True):
    grid[name].plot(ax=axes, cmap=colours, add_labels=False)
    axes.set(title=title, aspect="equal", xticks=[], yticks=[])

# %% [markdown]
# ## Averages over fields
#
# The average over a field is known far better than any point in it, because errors partly cancel. How far
# they cancel depends on their correlation, so its standard error cannot be read off the map. `predict_areas`
# works it out.

# %%
corners = {
    "North": [(100, 800), (900, 750), (1000, 1250), (150, 1200)],
    "South": [(200, 100), (1100, 100), (950, 600), (200, 650)],
    "East": [(1250, 150), (1900, 250), (1850, 900), (1150, 700)],
    "Garden": [(1400, 1000), (1560, 1000), (1560, 1160), (1400, 1160)],
}
fields = gpd.GeoSeries({name: shapely.Polygon(ring) for name, ring in corners.items()}, crs=samples.crs)
fields = fields.translate(180_000, 330_000)
areas = model.predict_areas(fields)

lower, upper = areas.interval(0.95)
truth = [everywhere["lead"][shapely.contains_xy(shape, x, y)].mean() for shape in fields]
columns = {"Mean": areas.mean, "Standard error": areas.sd, "Lower": lower, "Upper": upper, "Truth": truth}
pd.DataFrame(columns, fields.index).round().astype(int).assign(Chance=areas.exceedance(LIMIT).round(2))

# %% [markdown]
# `Chance` is now the probability that the field's *average* exceeds the limit. For equal rectangles there is
# `model.predict(centres, block=(100, 100))`.
#
# ## Any other question
#
# How much of the whole site is above the limit? The map of means is smoother than the soil, so counting its
# cells gives a biased answer, and no interval. Draw whole maps that agree with the samples, and count in
# each.

# %%
shares = (model.simulate(cells[["x", "y"]], 200, seed=1) > LIMIT).mean(axis=1)
print(f"From the draws: {np.quantile(shares, 0.025):.0%} to {np.quantile(shares, 0.975):.0%}")
print(f"From the map of means: {(cells['mean'] > LIMIT).mean():.0%}")
print(f"The truth: {(everywhere['lead'] > LIMIT).mean():.0%}")

# %% [markdown]
# To keep the work, `model.save("lead.krig")` writes the model and `krigbench.load("lead.krig")` brings it
# back. [The library](../docs/library.md) has the details, and ends with a table for those who know PyKrige or
# gstat.
