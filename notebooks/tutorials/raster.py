# %% [markdown]
# # Filling the gaps of a raster
#
# Clouds hide a quarter of an image of surface temperature. We fill the gaps, say how sure each filled cell
# is, and test that claim on cells whose values we know.
#
# This needs `pip install xarray`. The image is simulated. Yours might come from
# `xr.open_dataset("scene.nc")["temperature"]`, or from `rioxarray.open_rasterio("scene.tif", masked=True)`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import krigbench
from krigbench.data.example import example_field

field = example_field((72, 48), variance=6.0, range=0.25, nugget=0.05, mean=28.0, hidden=0.25, seed=1)
lon, lat = (field.coords + np.array([8.0, 45.0])).T
image = pd.Series(field.values, pd.MultiIndex.from_arrays([lat, lon], names=["lat", "lon"])).to_xarray()
image = image.sortby(["lat", "lon"]).assign_attrs(units="°C")
print(dict(image.sizes), f"{float(image.isnull().mean()):.0%} missing")

# %% [markdown]
# ## Fill it
#
# `fill` fits `auto` to the cells that have values, and predicts the others. It sees that the axes are
# longitude and latitude, and measures distances on the sphere. The result is a Dataset on the same cells.

# %%
filled = krigbench.fill(image)

scale = {"vmin": float(image.min()), "vmax": float(image.max())}
panels = {
    "Observed (°C)": (image, scale),
    "Filled (°C)": (filled["mean"], scale),
    "Standard deviation (°C)": (filled["sd"], {"cmap": "magma_r", "vmin": 0}),
}
figure, row = plt.subplots(1, 3, figsize=(11, 2.7), sharey=True, layout="constrained")
for axes, (title, (layer, colours)) in zip(row, panels.items(), strict=True):
    layer.plot(ax=axes, add_labels=False, **colours)
    axes.set(title=title, facecolor="lightgrey", xlabel="Longitude (°)")
row[0].set_ylabel("Latitude (°)")

# %% [markdown]
# Observed cells keep their values in `mean`. `sd`, and the 95% limits `lower` and `upper`, have values only
# in the gaps. The filled patches are smoother than their surroundings, since a mean averages over all the
# detail that might be there, and `sd` grows with the distance from the edge.
#
# ## Test it
#
# Hiding single cells at random would flatter any method, because each would keep its nearest neighbours. So
# hide patches like the real ones: mirror the clouds, and fill the image again. A second method shows whether
# the choice matters.

# %%
mirrored = image.isnull().values[::-1, ::-1]
hidden = image.where(mirrored)


def scores(method):
    trial = krigbench.fill(image.where(~mirrored), method)
    inside = ((trial["lower"] <= hidden) & (hidden <= trial["upper"])).where(hidden.notnull())
    error = np.sqrt(((trial["mean"] - hidden) ** 2).mean())
    return {"RMSE (°C)": float(error), "Share inside the 95% limits": float(inside.mean())}


print(f"{int(hidden.count())} cells hidden; the image's standard deviation is {float(image.std()):.2f} °C")
pd.DataFrame({method: scores(method) for method in ("auto", "vecchia")}).T.round(2)

# %% [markdown]
# The error should be well below the image's standard deviation, and the share near 0.95. Errors within a
# patch go together, so a few patches fix that share only roughly.
#
# ## Detail in the gaps
#
# A slope, a maximum or the area above a threshold would all be wrong on the smooth fill. A *draw* is one of
# the many images that agree with the data, and is as rough as they are. For draws, fit the model yourself.

# %%
cells = image.to_dataframe("value").reset_index()
seen, gaps = cells.dropna(), cells["value"].isna()
model = krigbench.method("auto", geometry="sphere").fit(seen[["lon", "lat"]], seen["value"])

figure, row = plt.subplots(1, 3, figsize=(11, 2.7), sharey=True, layout="constrained")
for number, draw in enumerate(model.simulate(cells[gaps][["lon", "lat"]], 3, seed=1)):
    cells.loc[gaps, "value"] = draw
    drawn = xr.DataArray(cells["value"].to_numpy().reshape(image.shape), image.coords, image.dims)
    drawn.plot(ax=row[number], add_labels=False, **scale)
    row[number].set(title=f"Draw {number + 1} (°C)", xlabel="Longitude (°)")
row[0].set_ylabel("Latitude (°)")

# %% [markdown]
# ## With your own image
#
# | You have or want | Do |
# |---|---|
# | Gaps marked by a code | `krigbench.fill(image, missing=-9999)` |
# | A covariate on the same cells | `krigbench.fill(image, covariates={"elevation": dem})` |
# | A stack of dates | Fill each `stack.isel(time=i)`. Dates do not inform each other. |
# | A file | `filled.to_netcdf("filled.nc")` |
# | No Python at all | The [command line](../docs/own-data.md) fills a GeoTIFF or a NetCDF file. |
