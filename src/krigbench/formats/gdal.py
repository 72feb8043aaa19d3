"""Opens a user's raster so that GDAL reads that file and its own companions, and nothing else."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from krigbench.errors import InputError
from krigbench.formats import signatures
from krigbench.formats.features import refers_elsewhere
from krigbench.formats.source import Source

# Drivers whose files hold their own cells. The rest can name another file or a server, as VRT, GTI, WMS, MRF,
# ERS and the planetary formats do. A new driver stays out until someone has checked it.
DRIVERS = (
    "GTiff AAIGrid GRASSASCIIGrid GSAG GSBG GS7BG HFA ENVI EHdr GenBin AIG SAGA RST RRASTER PCRaster GRIB "
    "JP2OpenJPEG PNG JPEG GIF BMP WEBP PNM SRTMHGT DTED USGSDEM JDEM BT HF2 Terragen Leveller SIGDEM NWT_GRD "
    "GPKG NWT_GRC ZMap GXF ISG GTX BYN NGSGEOID ACE2 LAN LCP RMF KRO NSIDCbin IRIS"
)
SETTINGS = {
    # No address is this, so every one is refused.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    # GDAL would round text to single precision.
    "AAIGRID_DATATYPE": "Float64",
    "GRASSASCIIGRID_DATATYPE": "Float64",
}


@contextmanager
def open_raster(source: Source) -> Iterator[Any]:
    with rasterio.Env(**SETTINGS), warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        try:
            dataset = _open(source, source.file.absolute())
        except RasterioError:
            if re.match(signatures.RASTER, source.start()):
                raise source.damaged() from None
            raise InputError(
                f"{source} is not text, nor a raster that GDAL can read from this file alone; "
                "save it as CSV, GeoPackage, GeoTIFF or NetCDF"
            ) from None
        try:
            with dataset:
                yield dataset
        except RasterioError:
            raise source.damaged() from None


def _open(source: Source, file: Path) -> Any:
    # GDAL opens the overviews and the mask beside a file with any driver at all, whatever their suffix says.
    endings = [f"{file.name}.ovr", f"{file.name}.msk", f"{file.name}.aux", f"{file.stem}.aux"]
    for beside in file.parent.iterdir():
        if beside != file and beside.name.lower() in map(str.lower, endings):
            if not re.match(signatures.TIFF + rb"|EHFA_HEADER_TAG\0", Source(beside, beside).start()):
                raise refers_elsewhere(source, f"has beside it {beside.name}, in an unusual format")
            if beside.suffix.lower() != ".aux":
                _open(source, beside).close()
    dataset = rasterio.io.DatasetReader(file, driver=DRIVERS.split())
    if "overview_file" in map(str.lower, dataset.tags(ns="OVERVIEWS")):
        dataset.close()
        raise refers_elsewhere(source, "names a file for its overviews")
    return dataset
