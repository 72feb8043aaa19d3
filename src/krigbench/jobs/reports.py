"""The files that a study's tables, figures and pages are made from, and made as."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from krigbench.atomic import write_text
from krigbench.jobs.batches import SPLIT_FILES
from krigbench.jobs.homes import Homes
from krigbench.jobs.planning import Planning, Wildcards, download_file
from krigbench.registry import method_names
from krigbench.reporting.site.tutorials import runnable_tutorials


@dataclass(frozen=True)
class ReportFiles:
    """`extra` has, by study, a function from the results folder to more inputs of its figures and page."""

    planning: Planning
    homes: Homes
    extra: dict[str, Callable[[str], list[str]]] = field(default_factory=dict)

    def tables(self, root: str, study: str) -> list[str]:
        names = self.planning.config.studies[study].tables
        forms = "{}.csv", "{}.md", "{}.tex", "paper/{}.tex"
        return [f"{root}/{study}/tables/{form.format(name)}" for name in names for form in forms]

    def figures(self, root: str, study: str) -> list[str]:
        return [f"{root}/{study}/figures/{name}.png" for name in self.planning.config.studies[study].figures]

    def batches(self, root: str, study: str) -> list[str]:
        design = self.planning.plans[root, study].design
        return [f"{root}/{study}/{name}" for name in design.batch_files()] if design else []

    def for_figures(self, root: str, study: str) -> list[str]:
        plan = self.planning.plans[root, study]
        datasets = [name for name, dataset in plan.datasets.items() if dataset.instances == [name]]
        runs = [run for run in plan.own_runs if run.dataset in datasets]
        return [
            *(f"{root}/data/{dataset}/{part}" for dataset in datasets for part in SPLIT_FILES),
            *(
                f"{root}/{path}"
                for run in runs
                for kind in ("parquet", "json")
                for path in run.fit_files(kind)
            ),
            *self.batches(root, study),
            *map(download_file, plan.outlines),
            *self._extra(root, study),
        ]

    def for_notebook(self, wildcards: Wildcards) -> list[str]:
        root, study = wildcards.root, wildcards.study
        return [*self.tables(root, study), *self.figures(root, study), *self._extra(root, study)]

    def study_pages(self, root: str, study: str) -> list[str]:
        return [
            f"{root}/{study}/README.md",
            *self._method_pages(root, self.planning.plans[root, study].methods),
        ]

    def site_pages(self, wildcards: Wildcards) -> list[str]:
        options = self.planning.config.options
        pages = [page for study in options.studies for page in self.study_pages(wildcards.root, study)]
        methods = options.methods or method_names()
        # The tutorials use auto, which a run of a few other methods should not have to compile.
        if "auto" in methods:
            pages += [f"{wildcards.root}/tutorials/{name}.md" for name in runnable_tutorials()]
        return pages + self._method_pages(wildcards.root, methods)

    def _extra(self, root: str, study: str) -> list[str]:
        return self.extra[study](root) if study in self.extra else []

    def _method_pages(self, root: str, methods: Iterable[str]) -> list[str]:
        """A method that a user has just added may have no notebook."""
        return [
            f"{root}/methods/{name}.md" for name in methods if self.homes.file(f"notebooks/methods/{name}.py")
        ]


def caption_file(caption: str, folder: Path) -> Path:
    """For `snakemake --report`, which reads each caption from a file, as a template of RST."""
    text = re.sub(r"[^\w\s]|_", r"\\\g<0>", " ".join(caption.split()))
    path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.rst"
    if not path.exists():
        write_text(path, f"{text}\n")
    return path
