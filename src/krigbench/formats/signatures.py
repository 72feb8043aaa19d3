"""Tells formats apart by their first bytes, and names those that are not read."""

import codecs
import re
from pathlib import Path

from krigbench.errors import InputError

TIFF = rb"II[*+]\0|MM\0[*+]"
# GDAL is also given every other file that is not text. These are of Esri, GRASS, Surfer, R and ZMap.
TEXT_GRIDS = (
    rb"\s*(?i:n(cols|rows)\s+\d+\s+n(cols|rows)\s|north:\s*[-\d]|DSAA\s|\[general\]|(!.*\n)*@.*, *GRID)"
)
RASTER = TIFF + rb"|GRIB(?s:...)[\x01\x02]|" + TEXT_GRIDS
RASTER_SUFFIXES = {".bil", ".bip", ".bsq", ".flt", ".hgt", ".rst", ".sdat", ".dem", ".gxf", ".isg", ".adf"}
NETCDF = rb"CDF[\x01\x02\x05]|\x89HDF"
PARQUET = rb"PAR1"
GEOPACKAGE = rb"SQLite format 3\0(?s:.{52})GP"
SHAPEFILE = rb"\0\0\x27\x0a"
FLATGEOBUF = rb"fgb\x03fgb(?s:.{4})\0"
GEOJSON = rb"(\xef\xbb\xbf)?\s*\{\s*\""
FEATURES = b"|".join([SHAPEFILE, FLATGEOBUF, GEOJSON])
# Any other ZIP has been unpacked by now.
WORKBOOK = rb"PK\x03\x04|\xd0\xcf\x11\xe0"
R_DATA = rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

MARKUP = rb"(?is)(\xef\xbb\xbf)?\s*(?=<).*?<"
AS_TABLE, AS_POINTS = "save it as CSV or Parquet", "convert it to GeoPackage, as ogr2ogr does"
LINKED = "it can point to other files or the network, so if you trust it, make a plain copy with "
LINKED_RASTER = LINKED + "gdal_translate"
FOREIGN = (
    (MARKUP + rb"VRTDataset", "a GDAL virtual raster (VRT)", LINKED_RASTER),
    (MARKUP + rb"OGRVRTDataSource", "a GDAL virtual layer (VRT)", LINKED + "ogr2ogr"),
    (MARKUP + rb"(GDAL_?\w+|WCS_GDAL|MRF_META)", "a GDAL service file", LINKED_RASTER),
    (MARKUP + rb"kml", "KML", AS_POINTS),
    (MARKUP + rb"gpx", "GPX", AS_POINTS),
    (MARKUP + rb"[^>]*opengis.net/gml", "GML", AS_POINTS),
    (MARKUP + rb"(Workbook|office:document)", "a workbook saved as XML", "save it as .xlsx or CSV"),
    (MARKUP + rb"(html|table)", "a web page (HTML)", "save its table as .xlsx or CSV"),
    (MARKUP + rb"\?xml", "XML", AS_TABLE),
    (rb"\s*\[\s*[{\[]", "JSON but not GeoJSON", AS_TABLE),
    (rb"NITF|NSIF", "NITF", LINKED_RASTER),
    (rb"PCIDSK  ", "a PCI Geomatics database", LINKED_RASTER),
    (rb"\[Ilwis\]", "an ILWIS header", LINKED_RASTER),
    (rb"\s*DatasetHeader\s+Begin", "an ER Mapper header", LINKED_RASTER),
    (rb"Object = IsisCube|PDS_VERSION_ID|LBLSIZE=", "a planetary image (ISIS, PDS or VICAR)", LINKED_RASTER),
    (rb"%PDF", "a PDF document", AS_TABLE),
    (rb"LASF", "a LAS point cloud", AS_TABLE),
    (rb"\x0e\x03\x13\x01", "HDF4", "convert it to GeoTIFF or NetCDF, as gdal_translate does"),
    (rb"MATLAB \d", "a MATLAB file", AS_TABLE),
    (rb"\x93NUMPY", "a NumPy array", AS_TABLE),
    (rb"\x80[\x03-\x05][\x95c}\]]", "a Python pickle", AS_TABLE),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", AS_TABLE),
    (rb"SQLite format 3\0", "an SQLite database that is no GeoPackage", AS_POINTS),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", AS_TABLE),
    (rb"\$FL[23]", "an SPSS file", AS_TABLE),
    (rb"<stata_dta>", "a Stata file", AS_TABLE),
    (rb"\0{12}\xc2\xea\x81\x60", "a SAS file", AS_TABLE),
    (rb"7z\xbc\xaf", "a 7-Zip archive", "unpack it"),
    (rb"Rar!", "a RAR archive", "unpack it"),
    (rb"\x28\xb5\x2f\xfd", "compressed by Zstandard", "unpack it"),
    (rb"(?s).{257}ustar", "a tar archive", "unpack it"),
)
FOREIGN_SUFFIXES = {
    ".dbf": ("a dBASE table", "give the .shp file beside it, or save it as CSV"),
    ".dxf": ("a CAD drawing (DXF)", AS_POINTS),
    ".mif": ("a MapInfo file", AS_POINTS),
}


def refuse_if_foreign(name: Path, suffix: str, start: bytes) -> None:
    found = next((said for mark, *said in FOREIGN if re.match(mark, start)), None)
    if said := found or FOREIGN_SUFFIXES.get(suffix.lower()):
        raise InputError(f"{name} is {said[0]}, which krigbench does not read; {said[1]}")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zeros in every other byte show it."""
    if marked := next((name for mark, name in BYTE_ORDER_MARKS.items() if start.startswith(mark)), None):
        return marked
    even, odd = (start[first:400:2].count(0) / max(len(start[:400]) / 2, 1) for first in (0, 1))
    if max(even, odd) > 0.5 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_text(start: bytes) -> bool:
    text = start[:2000].decode(wide_encoding(start) or "latin-1", "replace")
    controls = re.findall(r"[\0-\x08\x0e-\x19]", text.rstrip("\0"))
    return len(controls) <= 5 and bytes(8) not in start.rstrip(b"\0")
