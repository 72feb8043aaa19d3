"""Keeps the import paths of earlier releases working, from one table."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# From where it was released to where it is, within the package: a whole module, or `module:name`.
MOVED = {
    "data.airs_zip": "papers.bradley.airs_zip",
    "data.atomic": "atomic",
    "data.datasets:AirsRegion": "papers.bradley.schema:AirsRegion",
    "data.datasets:Box": "papers.bradley.schema:Box",
    "data.datasets:Dataset": "studies.schema:Dataset",
    "data.datasets:Region": "papers.bradley.schema:Region",
    "data.datasets:SimulatedGlobe": "papers.bradley.schema:SimulatedGlobe",
    "data.datasets:SimulatedStations": "papers.rbk.schema:SimulatedStations",
    "data.datasets:StationData": "papers.rbk.schema:StationData",
    "data.datasets:UsStations": "papers.rbk.schema:UsStations",
    "data.heaton:read_stored_predictions": "papers.heaton.score_check:read_stored_predictions",
    "data.regions": "papers.bradley.regions",
    "data.stations": "papers.rbk.stations",
    "data.user.cells": "formats.cells",
    "data.user.crs": "formats.crs",
    "data.user.delimited": "formats.delimited",
    "data.user.formats": "formats.registry",
    "data.user.geotiff": "formats.geotiff",
    "data.user.grids": "formats.grids",
    "data.user.layout": "formats.layout",
    "data.user.names": "formats.names",
    "data.user.netcdf": "formats.netcdf",
    "data.user.numbers": "formats.numbers",
    "data.user.observations": "formats.observations",
    "data.user.outputs": "formats.outputs",
    "data.user.table": "formats.table",
    "data.user.table_output": "formats.delimited_output",
    "evaluation.basis_claims": "papers.rbk.claims",
    "evaluation.basis_design": "papers.rbk.simulation",
    "evaluation.distance_classes": "papers.heaton.distance_classes",
    "formats.delimited_output:with_results": "formats.outputs:with_results",
    "formats.delimited_output:write_parquet": "formats.parquet:write_parquet",
    "formats.geotiff:read_geotiff": "formats.rasters:read_raster",
    "formats.netcdf:write_netcdf": "formats.netcdf_output:write_netcdf",
    "formats.observations:Targets": "formats.sites:Targets",
    "formats.observations:read_observations": "formats.reading:read_observations",
    "methods.gapfill:GapfillSettings": "methods.gapfill.method:GapfillSettings",
    "methods.spde.mesh_vertices:typical_spacing": "numerics.neighbors.spacing:grid_step",
    "numerics.bases:bisquare": "numerics.bases.radial:bisquare",
    "numerics.bases:radial_basis": "numerics.bases.radial:radial_basis",
    "numerics.bases:sphere_centres": "numerics.bases.radial:sphere_centres",
    "numerics.bases:triangular_lattice": "numerics.bases.radial:triangular_lattice",
    "numerics.bases:wendland_c2": "numerics.bases.radial:wendland_c2",
    "numerics.bases:wendland_c4": "numerics.bases.radial:wendland_c4",
    "numerics.centres": "numerics.bases.centres",
    "numerics.conjugate_gradients": "numerics.linalg.conjugate_gradients",
    "numerics.dense": "numerics.linalg.dense",
    "numerics.dense_fit": "numerics.estimation.dense_fit",
    "numerics.dense_guide": "numerics.estimation.dense_guide",
    "numerics.fast_exp": "numerics.compiled.fast_exp",
    "numerics.fft": "numerics.grids.fft",
    "numerics.gap_knots": "numerics.vecchia.gap_knots",
    "numerics.golub_kahan": "methods.kryging.golub_kahan",
    "numerics.grid": "numerics.grids.grid",
    "numerics.grid_preconditioner": "numerics.grids.preconditioner",
    "numerics.holdouts": "numerics.estimation.holdouts",
    "numerics.jit": "numerics.compiled.jit",
    "numerics.joint_kriging": "numerics.vecchia.joint_kriging",
    "numerics.kd_tree": "numerics.neighbors.kd_tree",
    "numerics.knot_lattice": "methods.rbk.knot_lattice",
    "numerics.lanes": "numerics.compiled.lanes",
    "numerics.lapack": "numerics.linalg.lapack",
    "numerics.local_fields": "numerics.vecchia.local_fields",
    "numerics.matern_kernels": "numerics.vecchia.kernel",
    "numerics.matern_likelihood": "numerics.vecchia.likelihood",
    "numerics.matern_models": "numerics.vecchia.summary",
    "numerics.matern_scoring": "numerics.vecchia.matern_scoring",
    "numerics.matern_sum": "numerics.vecchia.matern_sum",
    "numerics.matern_table": "numerics.vecchia.matern_table",
    "numerics.mesh": "methods.spde.mesh",
    "numerics.mesh_vertices": "methods.spde.mesh_vertices",
    "numerics.neighbor_correlation": "numerics.estimation.neighbor_correlation",
    "numerics.neighbors:NeighborSearch": "numerics.neighbors.search:NeighborSearch",
    "numerics.neighbors:maxmin_order": "numerics.neighbors.search:maxmin_order",
    "numerics.neighbors:ordered_neighbors": "numerics.neighbors.search:ordered_neighbors",
    "numerics.optimize": "numerics.estimation.optimize",
    "numerics.quantile_line": "methods.gapfill.quantile_line",
    "numerics.random_effects": "numerics.estimation.random_effects",
    "numerics.reduced_basis": "methods.rbk.reduced_basis",
    "numerics.refine": "numerics.estimation.refine",
    "numerics.selected_inverse": "numerics.linalg.selected_inverse",
    "numerics.sparse_cholesky": "numerics.linalg.sparse_cholesky",
    "numerics.triangular": "methods.mra.triangular",
    "numerics.variogram": "numerics.estimation.variogram",
    "numerics.vecchia.likelihood:has_compass": "numerics.vecchia.axes:has_compass",
    "numerics.vecchia.likelihood:solid_points": "numerics.vecchia.axes:solid_points",
    "numerics.vecchia.matern_scoring:Fit": "numerics.vecchia.scoring:Fit",
    "numerics.vecchia.matern_sum:Conditioned": "numerics.vecchia.conditioner:Conditioned",
    "numerics.vecchia.scoring:default_ranges": "numerics.vecchia.graph:default_ranges",
    "numerics.vecchia.summary:free_entries": "numerics.vecchia.matern_scoring:free_entries",
    "numerics.vecchia.summary:with_longer_scale": "numerics.vecchia.matern_scoring:with_longer_scale",
    "numerics.vecchia:Ordering": "numerics.vecchia.graph:Ordering",
    "numerics.vecchia:Sums": "numerics.vecchia.sums:Sums",
    "numerics.vecchia:Vecchia": "numerics.vecchia.graph:Vecchia",
    "numerics.vecchia_kernels": "numerics.vecchia.kernel",
    "numerics.vecchia_scoring": "numerics.vecchia.scoring",
    "reporting.beyond.findings": "papers.beyond.findings",
    "reporting.beyond.passages": "papers.beyond.passages",
    "reporting.beyond.tables": "papers.beyond.tables",
    "reporting.figures.beyond": "papers.beyond.figures",
    "reporting.figures.bradley": "papers.bradley.figures",
    "reporting.figures.heaton": "papers.heaton.figures",
    "reporting.figures.kryging": "papers.kryging.figures",
    "reporting.figures.rbk": "papers.rbk.figures",
    "reporting.figures.shin": "papers.shin.figures",
    "studies.expand:STAND_IN_LABEL": "papers.bradley.schema:STAND_IN_LABEL",
    "studies.plan:batch_file": "papers.rbk.schema:batch_file",
    "studies.schema:BasisDesign": "papers.rbk.schema:BasisDesign",
    "studies.schema:ESTIMATORS": "papers.rbk.schema:ESTIMATORS",
}


def whole_module_now(module: str) -> str:
    """Where `module` is now, which for most is where it was."""
    new = MOVED.get(module.removeprefix("krigbench."))
    return f"krigbench.{new}" if new else module


class Finder:
    """For `sys.meta_path`. Nothing is imported until a program asks for it by its old path."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != "krigbench":
            return None
        if inner in MOVED:
            return ModuleSpec(name, _SameModule(name, ""))
        gave_names, gave_modules = (any(old.startswith(inner + mark) for old in MOVED) for mark in ":.")
        spec = PathFinder.find_spec(name, path) if gave_names or gave_modules else None
        if spec is None and gave_modules:
            return ModuleSpec(name, None, is_package=True)
        if spec and spec.origin and gave_names:
            spec.loader = _WithMovedNames(name, spec.origin)
        return spec


class _SameModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = importlib.import_module(whole_module_now(self.name))


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = self._moved

    def _moved(self, name: str) -> Any:
        if new := MOVED.get(f"{self.name.removeprefix('krigbench.')}:{name}"):
            return pkgutil.resolve_name(f"krigbench.{new}")
        raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
