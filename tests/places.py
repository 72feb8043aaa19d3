"""Small files of points, polygons and rasters, all of one region in UTM zone 32."""

import numpy as np
import pandas as pd
import pytest
from predict_command import field, sites

from krigbench.formats.crs import reproject

UTM = "EPSG:32632"
WEST, SOUTH = 500_000, 5_600_000
RESULTS = ["mean", "sd", "lower", "upper"]


def in_utm(table):
    """The square from 0 to 10 becomes one of a kilometre."""
    return table.assign(x=(WEST + 100 * table.x).round(2), y=(SOUTH + 100 * table.y).round(2))


def survey():
    return in_utm(field())


def targets():
    return in_utm(sites())


def in_degrees(table):
    lon, lat = reproject(table[["x", "y"]].to_numpy(), UTM, "EPSG:4326").T
    return table.drop(columns=["x", "y"]).assign(lon=lon, lat=lat)


def as_points(table, crs=UTM):
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.points_from_xy(table.x, table.y)
    return geopandas.GeoDataFrame(table.drop(columns=["x", "y"]), geometry=shapes, crs=crs)


def centres(cells=20):
    """Images of x and y, with north at the top."""
    along = (np.arange(cells) + 0.5) * 1000 / cells
    return np.meshgrid(WEST + along, SOUTH + along[::-1])


def raster(name, *bands, crs=UTM, box=(WEST, SOUTH, WEST + 1000, SOUTH + 1000), driver="GTiff", **more):
    rasterio = pytest.importorskip("rasterio")
    (height, width), descriptions = bands[0].shape, more.pop("descriptions", None)
    placing = rasterio.Affine((box[2] - box[0]) / width, 0, box[0], 0, (box[1] - box[3]) / height, box[3])
    with rasterio.open(
        name, "w", driver, width, height, len(bands), crs, placing, bands[0].dtype, **more
    ) as file:
        file.write(np.array(bands))
        if descriptions:
            file.descriptions = descriptions
    return name


def bands_of(name):
    with pytest.importorskip("rasterio").open(name) as file:
        return dict(zip(file.descriptions, file.read(), strict=True))


def results(name="out.csv"):
    return pd.read_csv(name)[RESULTS]
