"""`--save-model` and `--model`: a saved model stands in for the file of observations."""

import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict

from krigbench import model_file
from krigbench.commands.validation import Check
from krigbench.contract import Method
from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.covariates import Columns, Covariates, class_words
from krigbench.formats.crs import LONLAT, differ, is_geographic, is_lonlat, title_of
from krigbench.formats.layout import Layout
from krigbench.formats.observations import Observations
from krigbench.formats.outputs import real_path
from krigbench.formats.places import Places, off_the_globe
from krigbench.formats.reading import Labels, Reading
from krigbench.formats.selection import selected
from krigbench.formats.table import Table
from krigbench.formats.where import Where
from krigbench.registry import method_class

KEY = "krigbench predict"


class Notes(BaseModel):
    """What the command knew of the observations' file. A stored format: docs/saved-models.md has it."""

    model_config = ConfigDict(defer_build=True)

    x: str
    y: str
    value: str = "value"
    units: str | None = None
    axis_unit: str | None = None
    named_axes: bool = True
    missing: tuple[str, ...] = ()
    rasters: dict[str, str] = {}
    outermost: list[tuple[float, float]] = []
    cross_validation: Check | None = None
    checksum: int | None = None


def save_model(path: Path, model: Method[Any], reading: Reading, check: Check | None) -> None:
    like, table = reading.like, reading.table
    # Rows that lack a covariate are not in the model, but --grid covers them too.
    x, y = like.coords.T
    ends = np.column_stack([x, y, x % 360, (x + 180) % 360])
    notes = Notes(
        x=like.x,
        y=like.y,
        value=reading.value,
        units=table.units,
        axis_unit=table.axis_unit,
        named_axes=table.axes is None,
        missing=like.layout.covariate_codes,
        rasters={name: each.table.path.name for name, each in reading.covariates.surfaces.items()},
        outermost=like.coords[np.unique([ends.argmin(axis=0), ends.argmax(axis=0)])].tolist(),
        cross_validation=check,
        checksum=_checksum(model),
    )
    model.crs = like.crs
    model.save(real_path(path), {KEY: notes.model_dump(mode="json")})


class SavedReading(Reading):
    """The files of a run whose observations are those in a saved `model`."""

    def __init__(self, path: Path, layout: Layout) -> None:
        record = model_file.read(path)
        with model_file.blamed_on(path):
            self.model = model = method_class(record["method"]).from_record(record)
            notes = Notes.model_validate(model.notes[KEY]) if KEY in model.notes else None
        # Notes stay on a model that was loaded in Python and fitted to other data.
        if notes is None or notes.checksum != _checksum(model):
            notes = _notes_from_python(path, model, record["axes"])
        self.notes, self.dimensions = notes, []
        for text in model.warnings:
            warn(f"{path} was saved with a warning: {text}")
        x, y, rows = layout.x or notes.x, layout.y or notes.y, np.flatnonzero(model.row_of >= 0)
        self._asked = layout
        self.layout = layout.model_copy(update={"missing": (*layout.missing, *notes.missing)})
        self.covariates = _covariates(path, model, layout)
        # Only the set of classes matters here, since the model has the rest.
        labels = model.coding.labels
        columns = {name: class_words(labels.get(name, [])) for name in model.coding.names}
        self.table = Table(
            path,
            pa.table({name: pa.nulls(len(model.row_of)) for name in (x, y, *columns)}),
            axes=None if notes.named_axes else (x, y),
            axis_unit=notes.axis_unit,
            units=notes.units,
            heeded={f"--missing {code}" for code in notes.missing},
        )
        coords, values = model.given_coords[rows], model.data.values[model.row_of[rows]]
        crs, geometry = _system(path, model, notes, layout.crs), "sphere" if model.data.on_sphere else "plane"
        places = Places(coords, x, y, geometry, crs, self.layout, self.table, rows)  # type: ignore[arg-type]
        self.like = replace(places, coords=np.vstack([coords, *notes.outermost]))
        self._whole = Observations(
            **vars(places),
            values=model.transform.back(values) if model.transform else values,
            value=notes.value,
            covariates=columns or None,
        )

    def read_others(self, where: Where | None, by: str | None = None) -> None:
        if where and not where.names_sites:
            raise InputError(
                "say where the model is to predict, with --at SITES, --grid STEP or --areas FILE"
            )
        try:
            super().read_others(where)
        except InputError as error:
            # The file is not opened unasked, since a model may come from someone else.
            for name, file in self._rasters_not_given().items():
                if repr(name) in str(error):
                    raise InputError(f"{error} (the model's run had --covariates {name}={file})") from None
            raise
        table = self._site_table
        for name, file in self._rasters_not_given().items():
            if table and table.path.name != file:
                warn(f"the model took {name!r} from {file}, and the sites take it from {table.path}")
        for flag, given, side in (("--x", self._asked.x, 0), ("--y", self._asked.y, 1)):
            if given and not (table and table.axes and names.matching([table.axes[side]], given)):
                raise InputError(f"beside --model, {flag} names a column of --at, and none is {given!r}")

    def observations(self, labels: Labels) -> Observations:
        assert self._whole is not None
        return self._whole

    def as_labelled(self, columns: Columns | None) -> Columns | None:
        """With the model's own labels for the classes. One from Python has "3" where files give "class 3"."""
        columns = dict(columns or {})
        for name, labels in self.model.coding.labels.items():
            words = class_words(labels)
            order = np.argsort(words)
            found = np.searchsorted(words[order], columns[name]).clip(max=len(words) - 1)
            columns[name] = np.array(labels)[order][found]
        return columns or None

    def _rasters_not_given(self) -> dict[str, str]:
        return {name: file for name, file in self.notes.rasters.items() if name not in self.covariates.files}

    def _require_selected(self) -> None:
        if self._site_table and not self._site_table.raster:
            selected(self._site_table, self.layout.select)
        if idle := self._not_selected():
            raise InputError(f"beside --model, --select chooses among the sites, which have no {idle[0]!r}")


def _checksum(model: Method[Any]) -> int:
    return zlib.crc32(np.concatenate([model.given_coords.ravel(), model.data.values]).astype("<f8").data)


def _notes_from_python(path: Path, model: Method[Any], axes: list[str]) -> Notes:
    if len(axes) == 2:
        if names.usual_axes(axes, Layout()) == (axes[1], axes[0]):
            raise InputError(
                f"{path} has {axes[0]!r} as its x, so maps would be mirrored; fit it with x first"
            )
        return Notes(x=str(axes[0]), y=str(axes[1]))
    degrees = is_lonlat(model.crs) if model.crs else model.data.on_sphere
    return Notes(x="lon" if degrees else "x", y="lat" if degrees else "y", named_axes=False)


def _system(path: Path, model: Method[Any], notes: Notes, given: str | None) -> str | None:
    """The model's own, or for one that has none, that of `--crs` or what a file like it would be in."""
    if differ(model.crs, given):
        raise InputError(f"{path} is in {title_of(model.crs)}, whatever --crs says; the sites' is --at-crs")
    on_globe = not off_the_globe(model.given_coords).any()
    degrees = model.data.on_sphere or (on_globe and names.are_degrees(notes.x, notes.y))
    if given and (not on_globe if is_geographic(given) else degrees):
        raise InputError(f"{path} is {'in' if degrees else 'not in'} degrees, unlike --crs {given}; check it")
    return model.crs or given or (LONLAT if degrees and notes.axis_unit is None else None)


def _covariates(path: Path, model: Method[Any], layout: Layout) -> Covariates:
    """The model's. The options may say which rasters have them."""
    coding, files = model.coding, dict[str, str]()
    given = Covariates.of(Table(path, pa.table({name: [0.0] for name in coding.names})), layout)
    for name in given.names:
        if not (found := names.matching(coding.names, name)):
            has = (
                f"it has {names.listing(coding.names)}, so write {coding.names[0]}=FILE"
                if coding.names
                else ""
            )
            raise InputError(f"{path} has no covariate {name!r}; {has or 'it was fitted with none'}")
        if name in given.classes and found[0] not in coding.labels:
            raise InputError(f"{path} has {name!r} as a number, not as --classes; give it in --covariates")
        files |= {found[0]: given.files[name]} if name in given.files else {}
    return Covariates(coding.names, frozenset(coding.labels), files)
