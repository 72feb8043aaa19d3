"""Reads all the files of one run, and hands out the observations and sites of each layer."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.covariates import Covariates
from krigbench.formats.dimension import Dimension
from krigbench.formats.groups import Groups
from krigbench.formats.layout import Layout
from krigbench.formats.limits import measurements
from krigbench.formats.observations import Observations, observations_in, warn_of_pooling, with_covariates
from krigbench.formats.places import Places, placed, places_of, searching
from krigbench.formats.registry import read_any
from krigbench.formats.sampling import Surface, require_cells
from krigbench.formats.selection import layer_at, many_layers, selectable, selected
from krigbench.formats.sites import Targets, converted, read_like, system_of, with_site_covariates
from krigbench.formats.source import open_source
from krigbench.formats.table import Table
from krigbench.formats.where import Where, read_sites

Labels = dict[str, str]


class Reading:
    """`dimensions` tell the layers apart, and most runs have none. All layers share `like` and `sites`.

    `sites` is `None` without a `where`. A run may set it to the same sites with cells.
    """

    def __init__(self, path: str | Path, layout: Layout, where: Where | None = None, by: str | None = None):
        self.layout = layout
        self.table = table = selected(read_any(path, searching(layout)), layout.select)
        x, y = table.axes or names.find_axes(table.path, table.names, searching(layout))
        by = by and self._layers_by(by)
        self.covariates = Covariates.of(table, layout)
        self.dimensions, self._whole = table.stacked, None
        if self.dimensions:
            self.like: Places = places_of(table, layout, x, y, placed(table))
        else:
            self.like = self._whole = observations_in(
                table, layout, x, y, self.covariates, [by] if by else []
            )
        self.read_others(where, by)

    def read_others(self, where: Where | None, by: str | None = None) -> None:
        """The sites, the rasters of covariates and the mask, once the observations are known."""
        table, self.where = self.table, where or Where()
        self.sites: Targets | None = None
        self._site_table: Table | None = None
        if where:
            self.sites, self._site_table = read_sites(where, self.like, self.covariates)
        self._tables = [table, self._site_table] if self._site_table else [table]
        self._read_surfaces()
        self._groups = None
        if by and self._whole and not table.raster:
            self._groups = Groups.of(self._whole, by, self._site_table)
            self.dimensions = [self._groups.dimension]
        if self.sites and self.where.mask:
            from krigbench.formats.masks import outside

            self.sites = self.sites.without(outside(self.where.mask, self.sites, self._placed_like()))
        self._require_selected()

    @property
    def fills_gaps(self) -> bool:
        return self.sites is not None and not self.where.names_sites

    @property
    def value(self) -> str:
        return self._whole.value if self._whole else str(self.table.value)

    @property
    def fixed(self) -> list[Dimension]:
        """The dimensions of a stack along which one layer is all that is left."""
        return [dimension for dimension in self.table.dimensions if len(dimension) == 1]

    def observations(self, labels: Labels) -> Observations:
        """Those of one layer, with all their covariates."""
        if self._whole is None:
            layer = layer_at(self.table, labels)
            data = observations_in(layer, self.layout, self.like.x, self.like.y, self.covariates)
        elif self._groups:
            data = self._whole.only(self._groups.data[labels[self._groups.dimension.name]])
            if len(data.values) == 0:
                raise InputError(f"{self.table.path} has no observations of it")
        else:
            data = self._whole
        data = with_covariates(data, self.covariates, labels)
        warn_of_pooling(data)
        return data

    def empty_sites(self, labels: Labels) -> Targets:
        """The sites of a layer that has failed."""
        sites = self._listed_sites(labels)
        return sites.without(sites.wanted)

    def sites_for(self, data: Observations, labels: Labels) -> Targets:
        sites, table = self._listed_sites(labels), self._site_table
        if self.fills_gaps:
            table = data.table
            # Not `data.values`, since a cell that lacks a covariate keeps its own value.
            known = measurements(table, data.value, self.layout)
            gaps = np.isnan(known)[sites.rows]
            known[sites.rows[~sites.wanted]] = np.nan
            sites = replace(sites.only(gaps), known=known if table.cells else None)
        elif table and data.covariates:
            table = layer_at(table, labels)
        if (reach := self.where.max_distance) is not None:
            from krigbench.numerics.neighbors.distances import distance_to

            far = np.zeros(len(sites.wanted), bool)
            far[sites.wanted] = (
                distance_to(data.coords, sites.coords[sites.wanted], data.geometry == "sphere") > reach
            )
            sites = sites.without(far)
        return with_site_covariates(sites, table, self.covariates, data, labels)

    def only_layer(self) -> Observations:
        if self.dimensions:
            raise many_layers(self.table, self.dimensions[0])
        return self.observations({})

    def held_out(self, path: str | Path, like: Observations) -> Observations:
        """A second file of observations, in the system and with the columns of `like`."""
        layout = self.layout.model_copy(update={"value": like.value, "error_variance": None})
        table = layer_at(
            selected(read_like(Path(path), like, layout, as_sites=False), layout.select, keep_lone=True), {}
        )
        self._tables.append(table)
        assert table.axes is not None
        # Taken as bare numbers first, since `--crs` speaks of the observations.
        bare = layout.model_copy(update={"crs": None, "geometry": "plane"})
        data = observations_in(table, bare, *table.axes, self.covariates)
        crs = system_of(table, data.coords, data.rows, like, "save it in the system of the observations")
        coords = converted(data.coords, crs, like)
        if (lost := np.isnan(coords[:, 0])).any():
            raise table.error(data.rows[lost][0], "this has no place in the observations' system")
        for name in self.covariates.names:
            if name not in self.covariates.surfaces:
                names.find(table.path, table.names, name, "--covariates")
        data = replace(data, coords=coords, crs=like.crs, geometry=like.geometry)
        return with_covariates(data, self.covariates, {})

    def warn_of_idle_options(self) -> None:
        """Call this last, when every layer has been read."""
        layout, heeded = self.layout, set[str]().union(*(table.heeded for table in self._tables))
        idle = {f"--missing {code}": "no value is that code" for code in layout.missing}
        idle |= {"--below-limit": "no value is written like <10"} if layout.below_limit else {}
        idle |= {"--decimal": "no input is text"} if layout.decimal else {}
        idle |= {"--encoding": "no input is text"} if layout.encoding else {}
        for flag, given, taken in (("--x", layout.x, self.like.x), ("--y", layout.y, self.like.y)):
            if given and not names.matching([taken], given):
                idle[flag] = f"{self.table.path} has coordinates of its own"
        for flag in sorted(idle.keys() - heeded):
            warn(f"{flag} had no effect, since {idle[flag]}")

    def _not_selected(self) -> list[str]:
        heeded = set[str]().union(*(table.heeded for table in self._tables))
        return [name for name in self.layout.select if f"--select {name}" not in heeded]

    def _require_selected(self) -> None:
        if idle := self._not_selected():
            raise InputError(f"{self.table.path} has no {idle[0]!r} to --select; {self._choices()}")

    def _choices(self) -> str:
        choices = selectable(self.table)
        return f"it has {names.listing(choices)}" if choices else "it has a single layer"

    def _layers_by(self, by: str) -> str:
        if self.table.raster and not names.matching(selectable(self.table), by):
            raise InputError(f"{self.table.path} has no {by!r} for --by; {self._choices()}")
        return names.find(self.table.path, selectable(self.table), by, "--by")

    def _placed_like(self) -> Places:
        """Observations with no system have been taken to be in that of the sites."""
        return replace(self.like, crs=self.like.crs or (self.sites.crs if self.sites else None))

    def _read_surfaces(self) -> None:
        surfaces, lender, codes = {}, self._site_table, self.layout.covariate_codes
        for name in self.covariates.names:
            if file := self.covariates.files.get(name):
                surfaces[name] = Surface.read(open_source(file), name, self._placed_like(), codes)
                self._tables.append(surfaces[name].table)
            elif not names.matching(self.table.names, name):
                if not (lender and lender.raster and self.sites and names.matching(lender.names, name)):
                    try:
                        names.find(self.table.path, self.table.names, name, "--covariates")
                    except InputError as error:
                        raise InputError(f"{error} (to sample a raster, write {name}=FILE)") from None
                    continue
                require_cells(lender)
                surfaces[name] = Surface(lender, names.matching(lender.names, name)[0], self.sites.crs)
        self.covariates = replace(self.covariates, surfaces=surfaces)

    def _listed_sites(self, labels: Labels) -> Targets:
        assert self.sites is not None
        if self._groups is None or self._groups.sites is None:
            return self.sites
        return self.sites.only(
            np.isin(self.sites.rows, self._groups.sites[labels[self._groups.dimension.name]])
        )


def read_observations(path: str | Path, layout: Layout | None = None) -> Observations:
    """One layer of any file that krigbench reads. Rows without a value are dropped and counted."""
    return Reading(path, layout or Layout()).only_layer()
