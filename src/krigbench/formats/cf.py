"""Grid mappings of the CF conventions, to and from reference systems."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from krigbench.errors import InputError
from krigbench.formats.crs import parse_crs

TEXT_ATTRIBUTES = ("crs_wkt", "spatial_ref", "proj4", "proj4text", "proj4string", "proj4_params", "epsg_code")
METRES = {r"m|met(er|re)s?": 1.0, r"km|kilomet(er|re)s?": 1000.0, r"100 ?km": 1e5}
OFFSETS = ("false_easting", "false_northing")


def metres_in(unit: str) -> float | None:
    return next((size for names, size in METRES.items() if re.fullmatch(names, unit.strip().lower())), None)


def system_of(mapping: Mapping[str, Any], unit: str) -> str | None:
    """The system that a grid mapping's attributes give to axes in `unit`, or `None` if they give none."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    size = metres_in(unit)
    # A geostationary satellite's axes are its angles of scan.
    if unit.startswith("rad") and "perspective_point_height" in mapping:
        size = float(mapping["perspective_point_height"])
    try:
        if text := next((str(mapping[key]) for key in TEXT_ATTRIBUTES if mapping.get(key)), None):
            system = parse_crs(text)
        elif mapping.get("grid_mapping_name") in {None, "latitude_longitude"}:
            return None
        else:
            # CF has the offsets in the unit of the axes, and pyproj takes them as metres.
            offsets = {key: float(mapping[key]) * (size or 1) for key in OFFSETS if key in mapping}
            system = CRS.from_cf({**mapping, **offsets})
    except (InputError, CRSError, KeyError, TypeError, ValueError):
        return None
    if size is None or not system.is_projected or size == system.axis_info[0].unit_conversion_factor:
        return text or system.to_wkt()
    whole = system.to_json_dict()
    projected = whole.get("source_crs", whole)
    for part in (whole, projected):
        part.pop("id", None)
    name = {1.0: "metre", 1000.0: "kilometre"}.get(size, unit)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": size}
    return CRS.from_json_dict(whole).to_wkt()


def mapping_of(crs: str) -> tuple[dict[str, Any], bool]:
    """The attributes of a grid mapping, and whether CF has a name for it."""
    system = parse_crs(crs)
    with warnings.catch_warnings(action="ignore"):
        mapping = system.to_cf()
    named, plain = "grid_mapping_name" in mapping, system.source_crs if system.is_bound else system
    operation = plain.coordinate_operation
    if not named:
        # The name is required. GDAL makes one up in the same way.
        method = operation.method_name if operation else "unknown"
        mapping["grid_mapping_name"] = re.sub(r"\W+", "_", method.lower()).strip("_")
    for parameter in operation.params if operation and plain.is_projected else ():
        for key in mapping.keys() & OFFSETS:
            if parameter.unit_category == "linear" and key.removeprefix("false_") in parameter.name.lower():
                metres = parameter.value * parameter.unit_conversion_factor
                mapping[key] = metres / plain.axis_info[0].unit_conversion_factor
    return mapping | {"spatial_ref": mapping["crs_wkt"]}, named


def unit_of(crs: str) -> str:
    """That of a projection's axes, as CF spells it."""
    axis = parse_crs(crs).axis_info[0]
    size = axis.unit_conversion_factor
    return "rad" if axis.unit_name.startswith("rad") else {1.0: "m", 1000.0: "km"}.get(size, f"{size:.15g} m")
