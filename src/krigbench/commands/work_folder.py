"""The folder in which `krigbench compare` runs the workflow: a study of one dataset, written as config."""

import hashlib
import json
import math
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from krigbench.arrays import Floats
from krigbench.atomic import write_text
from krigbench.commands.run import run_workflow
from krigbench.data import file_split, files
from krigbench.data.datasets import FileDataset
from krigbench.errors import FitError, InputError
from krigbench.evaluation.standings import FIRST_COLUMNS, Outcome
from krigbench.evaluation.supervision import failure_file
from krigbench.fingerprint import code_hash
from krigbench.formats.observations import Observations
from krigbench.jobs.batches import FEW_ROWS
from krigbench.jobs.kernels import are_compiled
from krigbench.own_methods import MODULES, RULES, own_modules, own_rule
from krigbench.registry import own_method_names
from krigbench.reporting.own_data.report import GENERATOR

# The name of the dataset and of the study. No text of the user's reaches the config or a path.
NAME = "own"
WORK, PAGE, TABLE = "work", "index.html", "ranking.csv"
MARKER = "krigbench_compare.json"
SIGNATURES = {PAGE: GENERATOR, TABLE: ",".join(FIRST_COLUMNS)}


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which an input, or a file that no comparison wrote, would be replaced."""
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file; give -o the name of a folder")
    ours = [output / name for name in (WORK, PAGE, TABLE)]
    for given in inputs:
        if any(given.resolve().is_relative_to(path.resolve()) for path in ours):
            raise InputError(f"{given} is an input, and the report would replace it; give -o another folder")
    for path in ours:
        if path.exists() and not _is_ours(path):
            raise InputError(f"{path} exists, and is not from krigbench compare; give -o another folder")


def _is_ours(path: Path) -> bool:
    if path.name == WORK:
        return path.is_dir() and ((path / MARKER).is_file() or not any(path.iterdir()))
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return SIGNATURES[path.name].encode() in file.read(400)


@dataclass(frozen=True)
class WorkFolder:
    """`settings` holds those of each method that is to run, and `budget` the seconds for one fit."""

    path: Path
    dataset: FileDataset
    settings: Mapping[str, dict[str, Any]]
    budget: float

    @property
    def instances(self) -> list[str]:
        return [f"{NAME}-{fold + 1}" for fold in range(self.dataset.folds or 0)] or [NAME]

    @property
    def splits(self) -> list[Path]:
        return [self.path / "results" / "data" / instance for instance in self.instances]

    @property
    def log(self) -> Path:
        return self.path / "snakemake.log"

    def files_of(self, part: str, method: str, suffix: str = "json") -> list[Path]:
        """One for each fold. `part` is fits, scores, logs/fit or logs/score."""
        folder = self.path / "results" / NAME / part
        return [folder / instance / method / f"main.{suffix}" for instance in self.instances]

    @contextmanager
    def claimed(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / MARKER).touch()
        try:
            lock = FileLock(self.path / "lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"another comparison is writing {self.path.parent}; wait for it") from None
        with lock:
            yield

    def prepare(self, data: Observations, test: Observations | None, sites: Floats | None = None) -> None:
        """Write the data and the config, and forget every result that they put out of date."""
        self._copy_own_methods()
        covariates = [f"covariate_{number + 1}" for number in range(len(file_split.regressors(data, data)))]
        recipe = self.dataset.model_dump(include={"kind", "folds", "split", "seed", "transform"})
        recipe |= {"x": "x", "y": "y", "value": "value", "covariates": covariates, "geometry": data.geometry}
        digest = hashlib.sha256((json.dumps(recipe) + code_hash(self.dataset.made_by)).encode())
        tables = {}
        for key, name, part in (("path", "observations.parquet", data), ("test", "test.parquet", test)):
            if part is not None:
                columns = [*part.coords.T, part.values, *file_split.regressors(part, data).values()]
                tables[key, name] = dict(zip(["x", "y", "value", *covariates], columns, strict=True))
        if sites is not None and self.dataset.split == "matched":
            tables["at", "sites.parquet"] = dict(zip("xy", sites.T, strict=True))
        for (key, name), table in tables.items():
            files.write_table(self.path / name, table)
            digest.update((self.path / name).read_bytes())
            recipe[key] = name
        self._forget_stale(digest.hexdigest())
        # This spares a job for each method whose kernels are in the cache already.
        for name in filter(are_compiled, self.settings):
            if not (mark := self.path / "results" / "compiled" / name).exists():
                write_text(mark, "")
        study = {
            "title": "Comparison",
            "tables": {"scores": {"title": "Scores", "datasets": [NAME]}},
            "runs": [{"method": name, "settings": settings} for name, settings in self.settings.items()],
        }
        config = {"config": {"time_limit": self.budget}, "datasets": {NAME: recipe}, f"studies/{NAME}": study}
        for name, content in config.items():
            write_text(self.path / "config" / f"{name}.yaml", yaml.safe_dump(content, sort_keys=False))

    def run(self, cores: int, rows: float = math.inf) -> None:
        """Fit the first fold alone, so that a method which cannot finish spends its budget only once."""
        first = [self.files_of("scores", name)[0] for name in self.settings if not self.failure(name)]
        # Small folds share a job, which ends at the first that fails. A user's own rule may not allow that.
        shared = rows <= FEW_ROWS and self.settings.keys().isdisjoint(own_method_names())
        apart = len(self.instances) > 1 and not shared
        if apart and (fresh := [path for path in first if not path.exists()]):
            self._make(fresh, cores)
        going = [name for name in self.settings if not self.failure(name)]
        self._make(
            [*self._truths(), *(path for name in going for path in self.files_of("scores", name))], cores
        )
        if not all(path.exists() for path in self._truths()):
            raise self._broken()

    def progress(self) -> int:
        """How many fits are scored, or will never be."""
        return sum(
            len(self.instances)
            if self.failure(name)
            else sum(map(Path.exists, self.files_of("scores", name)))
            for name in self.settings
        )

    def failure(self, method: str) -> Outcome | None:
        for fold, log in enumerate(self.files_of("logs/fit", method, "log")):
            if failure_file(log).exists():
                record = files.read_record(failure_file(log))
                return Outcome(record["status"], [f"fold {fold + 1}: " * (fold > 0) + record["reason"]])
        return None

    def outcome(self, method: str) -> Outcome:
        records, scores = self.files_of("fits", method), self.files_of("scores", method)
        if failure := self.failure(method):
            return failure
        if not all(path.exists() for path in records + scores):
            return Outcome("failed", [self._last_words(method)])
        fits = [files.read_record(path) for path in records]
        # A fit kept from a run with a larger budget must not enter a ranking under this one.
        if (longest := max(fit["fit_seconds"] + fit["predict_seconds"] for fit in fits)) > self.budget:
            return Outcome("out of time", [f"took {longest:.3g} s, and the budget is {self.budget:g} s"])
        # The folds repeat a warning with other numbers in it.
        said = {
            text.translate(dict.fromkeys(b"0123456789.+-")): text for fit in fits for text in fit["warnings"]
        }
        return Outcome("finished", list(said.values()), records, scores)

    def _copy_own_methods(self) -> None:
        """The workflow runs in this folder, and so looks for the user's methods here."""
        rules = [own_rule(name) for name in own_method_names() if name in self.settings]
        modules = own_modules()
        if modules and modules.resolve() == (self.path / MODULES).resolve():
            return
        for copied in (MODULES, RULES):
            shutil.rmtree(self.path / copied, ignore_errors=True)
        if modules and rules:
            shutil.copytree(modules, self.path / MODULES, ignore=shutil.ignore_patterns("__pycache__"))
            (self.path / RULES).mkdir(parents=True)
            for rule in rules:
                shutil.copy(rule, self.path / RULES)

    def _truths(self) -> list[Path]:
        return [folder / "truth.parquet" for folder in self.splits]

    def _make(self, targets: list[Path], cores: int) -> None:
        names = [path.relative_to(self.path) for path in targets]
        status = run_workflow([*names, "--cores", str(cores), "--keep-going"], self.path, log=self.log)
        printed = self.log.read_text(encoding="utf-8", errors="replace")
        # A job that fails is a result. Any other failure is the workflow's own.
        if status not in {0, 1} or (status and "Error in rule" not in printed):
            raise self._broken()

    def _broken(self) -> FitError:
        return FitError(f"the workflow stopped ({_last_line(self.log)}); see {self.log}")

    def _forget_stale(self, data_key: str) -> None:
        """Snakemake would notice too, but it leaves an old result in place when an earlier job fails."""
        marker, results = self.path / MARKER, self.path / "results"
        before = files.read_record(marker) if marker.stat().st_size else {}
        if before.get("data") != data_key:
            before = {}
            for folder in (results / "data", results / NAME):
                if folder.exists():
                    shutil.rmtree(folder)
        keys = {
            name: [code_hash(f"krigbench.methods.{name}"), given] for name, given in self.settings.items()
        }
        for name, key in keys.items():
            failures = [failure_file(log) for log in self.files_of("logs/fit", name, "log")]
            if before.get("methods", {}).get(name) != key:
                stale = [*self.files_of("fits", name), *self.files_of("scores", name), *failures]
            else:
                stale = [path for path in failures if path.exists() and self._may_pass_now(path)]
            for path in stale:
                path.unlink(missing_ok=True)
        files.write_record(marker, {"data": data_key, "methods": before.get("methods", {}) | keys})

    def _may_pass_now(self, failure: Path) -> bool:
        record = files.read_record(failure)
        return record["status"] != "out of time" or self.budget > record["time_limit"]

    def _last_words(self, method: str) -> str:
        """Of a method that failed outside its fits: in compiling, or in being scored."""
        logs = [self.path / "results" / "logs" / "compile" / f"{method}.log"]
        logs += [log for part in ("score", "fit") for log in self.files_of(f"logs/{part}", method, "log")]
        logs += (self.path / "results" / NAME / "logs" / "batches" / method).glob("*.log")
        for log in logs:
            if log.exists() and b"Traceback" in log.read_bytes():
                return _last_line(log)
        return f"its job ended without a result; see {WORK}/{self.log.name}"


def _last_line(log: Path) -> str:
    return ["", *log.read_text(encoding="utf-8", errors="replace").strip().splitlines()][-1]
