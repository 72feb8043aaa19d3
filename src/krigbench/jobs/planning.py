"""The plan of every study, and what it means for a job with given wildcards."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from krigbench.data.datasets import BaseDataset, WithStandIn
from krigbench.studies.expand import plan_study
from krigbench.studies.plan import Plan, Run, run_file, split_instance
from krigbench.studies.schema import Config

FULL, DEMO = "results", "results/demo"


class Wildcards(Protocol):
    """A rule has only those that its outputs name."""

    root: str
    study: str
    dataset: str
    method: str
    variant: str


def download_file(name: str) -> str:
    return f"{FULL}/downloads/{name}"


def job_file(
    job: Wildcards, stage: str, suffix: str, dataset: str | None = None, variant: str | None = None
) -> str:
    """The job's own file of that stage, or that of its method on another dataset or in another variant."""
    within = run_file(job.study, stage, dataset or job.dataset, job.method, variant or job.variant, suffix)
    return f"{job.root}/{within}"


class Planning:
    def __init__(self, config: Config) -> None:
        self.config = config
        kinds = {type(dataset) for dataset in config.datasets.values() if isinstance(dataset, WithStandIn)}
        found = {kind.option: kind.locate(getattr(config.options, kind.option)) for kind in kinds}
        self._supplied = {option: path for option, path in found.items() if path}
        has = {f"has_{option}": True for option in self._supplied}
        self.plans: Mapping[tuple[str, str], Plan] = {
            (root, study): plan_study(config, study, demo=root == DEMO, **has)
            for root in (FULL, DEMO)
            for study in config.studies
        }

    def plan_of(self, wildcards: Wildcards) -> Plan:
        return self.plans[wildcards.root, wildcards.study]

    def dataset_of(self, wildcards: Wildcards) -> BaseDataset:
        return self.config.datasets[_dataset_name(wildcards)]

    def run_of(self, wildcards: Wildcards) -> Run:
        return self.plan_of(wildcards).run(_dataset_name(wildcards), wildcards.method, wildcards.variant)

    def recipe_of(self, wildcards: Wildcards) -> dict[str, Any]:
        """What makes one instance of a dataset. More replicates leave the earlier ones as they are."""
        recipe = self.dataset_of(wildcards).model_dump(exclude={"demo"})
        return recipe | ({"replicates": 1} if "replicates" in recipe else {})

    def sources_of(self, wildcards: Wildcards) -> list[str]:
        dataset = self.dataset_of(wildcards)
        supplied = self._supplied_file(dataset)
        return [str(supplied)] if supplied else list(map(download_file, dataset.downloads))

    def checksums_of(self, wildcards: Wildcards) -> dict[str, str]:
        """A user's own data count by their checksum and are no input, since braces would be wildcards."""
        dataset = self.dataset_of(wildcards)
        names = [] if self._supplied_file(dataset) else dataset.downloads
        return {download_file(name): self.config.sources[name].sha256 for name in names} | dataset.checksums

    def metrics_of(self, wildcards: Wildcards) -> list[str]:
        tables = [
            table
            for table in self.plan_of(wildcards).tables.values()
            if _dataset_name(wildcards) in table.datasets
        ]
        return list(dict.fromkeys(metric for table in tables for metric in table.metrics))

    def fit_file(
        self, wildcards: Wildcards, suffix: str, dataset: str | None = None, variant: str | None = None
    ) -> str:
        return job_file(wildcards, "fits", suffix, dataset, variant or self.run_of(wildcards).fit_variant)

    def donor_record(self, wildcards: Wildcards) -> list[str]:
        """The record of the fit whose parameters this run takes as fixed, if it has one."""
        donor = self.run_of(wildcards).fixed_from
        return [self.fit_file(wildcards, "json", donor, "main")] if donor else []

    def procedure_record(self, wildcards: Wildcards) -> list[str]:
        """The settings that the authors' procedure derived for this run, if it has one."""
        return [job_file(wildcards, "procedures", "json")] if self.run_of(wildcards).procedure else []

    def _supplied_file(self, dataset: BaseDataset) -> Path | None:
        return self._supplied.get(dataset.option) if isinstance(dataset, WithStandIn) else None


def _dataset_name(wildcards: Wildcards) -> str:
    return split_instance(wildcards.dataset)[0]
