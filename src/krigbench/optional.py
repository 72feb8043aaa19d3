"""The optional libraries, and the error that says how to install one."""

import importlib.util

from krigbench.errors import InputError

# The modules of each extra in pyproject.toml.
EXTRAS = {
    "raster": ("rasterio", "netCDF4", "pyproj"),
    "vector": ("pyogrio", "shapely", "pyproj"),
    "excel": ("python_calamine",),
}
PACKAGES = {"python_calamine": "python-calamine", "sklearn": "scikit-learn"}


def require(what: object, *modules: str) -> None:
    """Refuse `what`, such as a file or an option, unless these modules are installed. It imports none."""
    if missing := [module for module in modules if not importlib.util.find_spec(module)]:
        extra = next((name for name, held in EXTRAS.items() if held == modules), None)
        packages = [PACKAGES.get(module, module) for module in missing]
        needed = f"the {extra} extra" if extra else " and ".join(packages)
        raise InputError(f"{what} needs {needed}; install it with: pip install {' '.join(packages)}")
