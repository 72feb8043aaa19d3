"""Which splits, fits and scores share a job.

A batch holds runs of one method: one replicate of all a study's simulations, or one sweep, or the draws of
a run, or the folds of a small dataset. The splits of a replicate are a batch too. Each writes the files that
its members' single jobs would, and a manifest.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from krigbench.data.datasets import SampledField
from krigbench.data.files import write_record
from krigbench.jobs.planning import FULL, Planning, job_file
from krigbench.studies.plan import Run

# A wildcard of the batch's rule, so that more replicates leave the earlier ones as they are.
REPLICATE = "{replicate}"
# Larger folds take long enough to gain from running side by side.
FEW_ROWS = 2000
SPLIT_FILES = ("train.parquet", "sites.parquet", "truth.parquet", "known.json")
Stage = Literal["split", "fit", "score"]


@dataclass
class Member:
    """The wildcards that the split, fit or score would have as a job by itself."""

    root: str
    study: str
    dataset: str
    method: str = ""
    variant: str = ""

    def file(self, stage: str, suffix: str) -> str:
        return job_file(self, stage, suffix)

    def data(self, name: str) -> str:
        return f"{self.root}/data/{self.dataset}/{name}"


@dataclass(frozen=True, eq=False)
class Batch:
    """Where the batch has `replicates`, its paths hold `REPLICATE`."""

    stage: Stage
    label: str
    members: tuple[Member, ...]
    replicates: int = 0

    @property
    def method(self) -> str:
        return self.members[0].method

    @property
    def single_rule(self) -> str:
        return f"fit_{self.method}" if self.stage == "fit" else self.stage

    @property
    def rule(self) -> str:
        first = self.members[0]
        words = self.stage, self.method, "for", "demo" * (first.root != FULL), first.study, self.label
        return "_".join(filter(None, words))

    @property
    def manifest(self) -> str:
        return self._file("batches", "json")

    @property
    def log(self) -> str:
        return self._file("logs/batches", "log")

    @cached_property
    def outputs(self) -> list[str]:
        if self.stage == "split":
            return [member.data(name) for member in self.members for name in SPLIT_FILES]
        suffixes = ("parquet", "json") if self.stage == "fit" else ("json",)
        return [member.file(f"{self.stage}s", suffix) for member in self.members for suffix in suffixes]

    def members_in(self, replicate: object = 1) -> list[Member]:
        return [replace(each, dataset=_numbered(each.dataset, replicate)) for each in self.members]

    def _file(self, folder: str, suffix: str) -> str:
        first, name = self.members[0], self.label + f"-{REPLICATE}" * bool(self.replicates)
        return str(Path(first.root, first.study, folder, self.method, f"{name}.{self.stage}.{suffix}"))


class Batches:
    """Those that have a rule. The members of any other are jobs by themselves."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self.all = list(batches)
        self._manifests = {
            _numbered(path, number): manifest
            for batch in self.all
            for number in range(1, max(batch.replicates, 1) + 1)
            for manifest in [_numbered(batch.manifest, number)]
            for path in batch.outputs
        }

    def inputs_for(self, paths: Iterable[str]) -> list[str]:
        """What a job must ask for to get `paths`. Tracing thousands of them would take Snakemake seconds.

        So a batch's manifest stands for its files. Once one of those is deleted it is void, and goes too.
        """
        by_manifest: dict[str, list[str]] = defaultdict(list)
        for path in paths:
            by_manifest[self._manifests.get(path, path)].append(path)
        for manifest, listed in by_manifest.items():
            if manifest not in listed and Path(manifest).exists() and not all(map(os.path.exists, listed)):
                Path(manifest).unlink(missing_ok=True)
        return list(by_manifest)


def write_manifest(manifest: Path, outputs: Sequence[Path]) -> None:
    """Snakemake passes over an input whose content is unchanged, so this changes with any of `outputs`."""
    checksums = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in outputs}
    write_record(manifest, {"sha256": checksums})


def _numbered(text: str, replicate: object) -> str:
    return text.replace(REPLICATE, str(replicate))


def plan_batches(planning: Planning) -> Iterator[Batch]:
    split: set[tuple[str, str]] = set()
    for (root, study), plan in planning.plans.items():
        yield from _splits(
            planning, root, study, [name for name in plan.datasets if (root, name) not in split]
        )
        # Another study may use the same simulation.
        split.update((root, name) for name in plan.datasets)
        groups: dict[tuple[object, ...], list[Run]] = defaultdict(list)
        for run in plan.own_runs:
            dataset = planning.config.datasets[run.dataset]
            few_rows, repeated = dataset.rows <= FEW_ROWS, bool(run.case) or run.draws > 1
            if isinstance(dataset, SampledField):
                groups[run.method, dataset.replicates].append(run)
            elif few_rows if len(run.instances) > 1 else repeated:
                groups[run.method, run.dataset, run.form].append(run)
        for runs in groups.values():
            yield from _stages(planning, root, study, runs)


def _splits(planning: Planning, root: str, study: str, names: list[str]) -> Iterator[Batch]:
    by_count = defaultdict(list)
    for name in names:
        if isinstance(dataset := planning.config.datasets[name], SampledField):
            by_count[dataset.replicates].append(name)
    for first, *others in by_count.values():
        if others:
            members = tuple(Member(root, study, f"{name}-{REPLICATE}") for name in (first, *others))
            count = len(planning.plans[root, study].datasets[first].instances)
            yield Batch("split", f"replicates_{first}", members, count)


def _stages(planning: Planning, root: str, study: str, runs: list[Run]) -> Iterator[Batch]:
    first = runs[0]
    simulated = isinstance(planning.config.datasets[first.dataset], SampledField)
    label = f"replicates_{first.dataset}" if simulated else f"{first.dataset}_{first.form}"
    # A fit that waits for another fit, or for a procedure, stays by itself.
    fitted = [run for run in runs if run.fit_variant == run.variant and not (run.fixed_from or run.procedure)]
    stages: dict[Stage, list[Run]] = {"fit": fitted, "score": runs}
    for stage, chosen in stages.items():
        members = tuple(
            Member(root, study, instance, run.method, draw.variant)
            for run in chosen
            for instance in ([f"{run.dataset}-{REPLICATE}"] if simulated else run.instances)
            for draw in run.each_draw()
        )
        if len(members) > 1:
            yield Batch(stage, label, members, len(first.instances) * simulated)
