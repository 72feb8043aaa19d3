"""What one run of `krigbench predict` is asked for, and all that can be checked before a file is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from krigbench.commands.solving import Task
from krigbench.contract import Method
from krigbench.errors import InputError
from krigbench.formats import outputs
from krigbench.formats.covariates import named_files
from krigbench.formats.layout import Layout
from krigbench.formats.registry import BY_SUFFIX
from krigbench.formats.where import Where
from krigbench.model_file import INDEX
from krigbench.registry import method

# The length of a ZIP's first header, which the name of its first member follows.
ZIP_HEADER = 30


@dataclass(frozen=True)
class Request:
    """The files of one run. `source` holds observations, or if it is `saved`, a model."""

    source: Path
    saved: bool
    layout: Layout
    where: Where
    by: str | None
    output: Path | None
    plot: Path | None
    record: Path | None
    diagnose: Path | None
    save_model: Path | None

    def check_files(self) -> None:
        where, taken = self.where, dict[Path, str]()
        inputs = [self.source, where.at, where.areas, where.mask, *named_files(self.layout)]
        for path, flag, suffixes in (
            (self.output, "-o", outputs.SUFFIXES),
            (self.plot, "--plot", [".png"]),
            (self.diagnose, "--diagnose", [".png"]),
            (self.record, "--record", [".json"]),
            (self.save_model, "--save-model", None),
        ):
            if path is not None:
                outputs.check_output(path, flag, suffixes, filter(None, inputs))
                if (other := taken.setdefault(outputs.real_path(path), flag)) != flag:
                    raise InputError(f"{other} and {flag} both name {path}; give each a file of its own")
        if (path := self.save_model) is not None:
            if path.suffix.lower() in BY_SUFFIX:
                raise InputError(f"--save-model {path}: a model is no {path.suffix} file; end it in .krig")
            if path.is_file() and path.stat().st_size and not _is_model(path):
                raise InputError(
                    f"--save-model {path} would overwrite a file that is no model; choose another"
                )
        if not self.saved and _is_model(self.source):
            raise InputError(f"{self.source} is a saved model, not data; write --model {self.source}")
        if where.areas and self.output and BY_SUFFIX[self.output.suffix.lower()].raster:
            raise InputError(
                f"{self.output} is a raster, and --areas gives rows; write .gpkg, .csv or .parquet"
            )

    def checked_method(self, task: Task) -> Method[Any]:
        """The method, not yet fitted, if it offers all that is asked."""
        model, products = method(task.method, **task.settings), task.products
        if self.layout.error_variance is not None and not model.takes_error_variance:
            raise InputError(f"{task.method} cannot use --error-variance; add --method vecchia or auto")
        if (products.quantiles or products.thresholds) and not model.has_sd:
            raise InputError(
                f"{task.method} gives no uncertainty, so no --quantiles or --above; use 'vecchia'"
            )
        if self.diagnose and not model.has_sd:
            raise InputError(f"{task.method} gives no uncertainty, so no --diagnose; use 'vecchia'")
        for flag, given, hook in (
            ("--block", self.where.block, "_joint_errors"),
            ("--areas", self.where.areas, "_joint_errors"),
            ("--draws", products.draws, "_joint_errors"),
            ("--save-model", self.save_model, "_saved_state"),
        ):
            # A method has a feature if it fills in the hook, as docs/extending.md describes.
            if given and getattr(type(model), hook) is getattr(Method, hook):
                raise InputError(f"{task.method} does not offer {flag}; use --method auto, vecchia or exact")
        if products.draws and (self.where.block or self.where.areas):
            raise InputError(
                f"--draws are of points, and {'--block' if self.where.block else '--areas'} gives means; "
                "keep one, or average the draws of a fine --grid"
            )
        return model

    def check_layers(self, count: int, example: str) -> None:
        for flag, given in (("--save-model", self.save_model), ("--diagnose", self.diagnose)):
            if given:
                raise InputError(
                    f"{flag} is for one fit, and {self.source} has {count:,} layers, each with its own; "
                    f"choose one, as in --select {example}" + " in place of --by" * bool(self.by)
                )


def _is_model(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(ZIP_HEADER + len(INDEX))
    return start.startswith(b"PK") and start.endswith(INDEX.encode())
