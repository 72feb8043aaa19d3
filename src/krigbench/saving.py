"""What a saved model holds of the data and their handling. A method adds its fitted numbers."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from krigbench import model_file
from krigbench.covariates import Coding
from krigbench.errors import InputError
from krigbench.features import Features
from krigbench.geometry import SphereFrame
from krigbench.model_file import shaped
from krigbench.training import Training
from krigbench.transforms import Power
from krigbench.trend import Trend


def power_as_state(power: Power | None) -> dict[str, Any] | None:
    return None if power is None else {"power": power.power, "shift": power.shift, "top": power.top}


def power_from_state(state: dict[str, Any] | None) -> Power | None:
    if state is None:
        return None
    return Power(
        float(state["power"]), float(state["shift"]), None if state["top"] is None else float(state["top"])
    )


class Saving(Features):
    """The part of `Method` that outlives a process."""

    def _saved_state(self) -> dict[str, Any]:
        """The fitted numbers, as plain values and arrays. Their names are a stored format: keep them."""
        raise self._declined("a saved model")

    def _restore_state(self, state: dict[str, Any]) -> None:
        """Get ready to predict from `self.data` and what `_saved_state` returned, without fitting."""
        raise self._declined("a saved model")

    def save(self, path: str | Path, notes: Mapping[str, Any] | None = None) -> None:
        """Write the fitted model, with its data, to one file that `krigbench.load` opens.

        `notes` may hold any plain values of your own, and comes back as `model.notes`.
        """
        self._require_fit()
        try:
            notes = json.loads(json.dumps(dict(self.notes if notes is None else notes)))
        except (TypeError, ValueError) as error:
            raise InputError(f"notes must be a dict of text, numbers, lists and dicts: {error}") from None
        data, coding, frame = self.data, self.coding, self._frame
        record = {
            "method": self.name,
            "settings": self.settings.model_dump(mode="json"),
            "notes": notes,
            "parameters": self.parameters,
            "converged": self.converged,
            "warnings": self.warnings,
            "axes": self._axes,
            "crs": self.crs,
            "sphere": frame
            and {"longitude": frame.longitude, "latitude": frame.latitude, "regional": frame.regional},
            "covariates": {"names": coding.names, "labels": coding.labels, "ranges": coding.ranges},
            "transform": power_as_state(self.transform),
            "data": {
                "coords": self.given_coords,
                "row_of": self.row_of,
                "values": data.values,
                "error_variance": data.errors,
                "design": data.design,
                "sloped": self._sloped,
                "trend": {name: getattr(data.trend, name) for name in ("names", "kept", "centre", "scale")},
            },
            "state": None if self._trend_only else self._saved_state(),
        }
        model_file.write(path, record)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The model of a record that `model_file.read` gave."""
        model = cls(**record["settings"])
        covariates, sphere = record["covariates"], record["sphere"]
        model.notes, model.parameters = dict(record["notes"]), dict(record["parameters"])
        model.converged, model.warnings = bool(record["converged"]), list(record["warnings"])
        model._axes, model.crs = list(record["axes"]), record["crs"] and str(record["crs"])
        model._frame = sphere and SphereFrame(sphere["longitude"], sphere["latitude"], sphere["regional"])
        model.coding = Coding(
            tuple(covariates["names"]), dict(covariates["labels"]), dict(covariates["ranges"])
        )
        model.transform = power_from_state(record["transform"])
        model._take_data(record["data"])
        model._trend_only, model._fitted = record["state"] is None, True
        if not model._trend_only:
            model._restore_state(record["state"])
        # One prediction shows whether the parts fit together.
        site = model._sites_at(model.given_coords[:1], np.zeros((1, len(model.coding.columns))))
        model._taken_back(model._scaled_prediction(site))
        return model

    def _take_data(self, stored: dict[str, Any]) -> None:
        self.given_coords, values = shaped(stored["coords"], None, 2), shaped(stored["values"], None)
        self.row_of, self._sloped = shaped(stored["row_of"], len(self.given_coords)), bool(stored["sloped"])
        rows, first = np.unique(np.r_[-1, self.row_of], return_index=True)
        if not np.array_equal(rows, np.arange(-1, len(values))) or len(values) < self.minimum_places:
            raise ValueError("its rows do not match")
        names, errors = tuple(stored["trend"]["names"]), stored["error_variance"]
        trend = Trend(
            names, *(shaped(stored["trend"][key], len(names) - 1) for key in ("kept", "centre", "scale"))
        )
        self.data = Training(
            self._place(self.given_coords)[first[1:] - 1],
            shaped(stored["design"], len(values), len(names)),
            self._frame if self.supports_sphere else None,
            values,
            trend,
            None if errors is None else shaped(errors, len(values)),
        )
        if not all(np.isfinite(each).all() for each in (self.data.coords, self.data.design, values)):
            raise ValueError("its data are not finite")
