"""The study regions of Bradley, Cressie and Shi (2016): published, stand-in or simulated."""

from pathlib import Path

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.data.r_files import read_object
from krigbench.data.simulate import grid_coords
from krigbench.data.split import Split
from krigbench.errors import InputError
from krigbench.geometry import EARTH_RADIUS_KM, unit_vectors
from krigbench.numerics.estimation.variogram import nugget_by_extrapolation
from krigbench.papers.bradley import airs_zip
from krigbench.papers.bradley.box_search import box_with_signal, residuals_from_latitude, shuffled
from krigbench.papers.bradley.schema import AirsRegion, Region, SimulatedGlobe

# The paper takes the first nine days of its month.
LAST_DAY = 9


def make_split(region: AirsRegion | SimulatedGlobe, files: tuple[Path, ...], replicate: int) -> Split:
    if isinstance(region, SimulatedGlobe):
        return simulated_split(region)
    (file,) = files
    return stand_in_split(region, file) if file.name == region.file else published_split(region, file)


def published_split(region: AirsRegion, archive: Path) -> Split:
    train, validation = airs_zip.read_folder(archive, region.folder)
    rows = np.vstack([train, validation])
    if (len(train), len(validation)) != (region.rows, region.sites):
        raise InputError(
            f"{region.folder} in {archive} has {len(train)} training and {len(validation)} validation rows, "
            f"where the paper has {region.rows} and {region.sites}; if this is the right file, "
            "put its counts in config/studies/bradley.yaml"
        )
    if not region.box.holds(rows, margin=2).all():
        raise InputError(f"{region.folder} in {archive} lies outside the paper's region; {airs_zip.LAYOUT}")
    return _split(region, rows, region.noise_variance, region.resplit)


def stand_in_split(region: AirsRegion, path: Path) -> Split:
    """May 2003 observations, thinned at random to the paper's sizes."""
    table = read_object(path)
    rows, days = table[["lon", "lat", "co2avgret"]].to_numpy(float), table["day"].to_numpy()
    wanted = days <= LAST_DAY
    if region.seek_signal:
        box, day = box_with_signal(region, rows[wanted], days[wanted])
        region, wanted = region.model_copy(update={"box": box}), days == day
    chosen, spare = np.split(shuffled(region, region.box, rows[wanted]), [region.rows + region.sites])
    # Neither the spare rows nor the later days hold a validation value. The noise is the region's own, since
    # the globe's exceeds all the scatter of a quiet region, and that of many days all that of one.
    unused = spare if region.seek_signal else rows[(days > LAST_DAY) & region.box.holds(rows)]
    return _split(region, chosen, _noise_variance(unused), region.resplit)


def simulated_split(region: SimulatedGlobe) -> Split:
    """A gradient with latitude, an exponential field on the sphere and noise, at about AIRS's scales."""
    rng = np.random.default_rng(region.seed)
    count = region.rows + region.sites
    longitude = rng.uniform(*region.box.longitude, count)
    south, north = np.sin(np.radians(region.box.latitude))
    latitude = np.degrees(np.arcsin(rng.uniform(south, north, count)))
    points = EARTH_RADIUS_KM * unit_vectors(np.column_stack([longitude, latitude]))
    covariance = 9 * exponential(np.linalg.norm(points[:, None] - points, axis=2), 2500)
    covariance += region.noise_variance * np.eye(count)
    values = 388 + 0.04 * latitude + np.linalg.cholesky(covariance) @ rng.standard_normal(count)
    return _split(region, np.column_stack([longitude, latitude, values]), region.noise_variance, None)


def _noise_variance(rows: Floats) -> float:
    """The variogram of the residuals from latitude, extrapolated to distance zero."""
    points = EARTH_RADIUS_KM * unit_vectors(rows[:, :2])
    return float(nugget_by_extrapolation(points, residuals_from_latitude(rows)))


def _split(region: Region, rows: Floats, noise_variance: float, resplit: int | None) -> Split:
    if resplit is not None:
        rows = np.random.default_rng(resplit).permutation(rows)
    train, truth = (
        dict(zip(("x", "y", "value"), part.T.copy(), strict=True)) for part in np.split(rows, [region.rows])
    )
    x, y = np.vstack([rows[region.rows :, :2], _map_grid(region)]).T.copy()
    sites = {"x": x, "y": y, "latitude": y}
    return Split(train | {"latitude": train["y"]}, sites, truth, {"noise_variance": noise_variance})


def _map_grid(region: Region) -> Floats:
    if (step := region.map_step) is None:
        return np.empty((0, 2))
    origin = region.box.longitude[0] + step / 2, region.box.latitude[0] + step / 2
    return grid_coords(region.map_shape, origin, (step, step))
