"""Copies a finished study to where git keeps it, with the record of how it was made."""

import subprocess
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

from krigbench.atomic import atomic_folder, write_text
from krigbench.data.files import read_table, write_record
from krigbench.reporting.pages import copy_page, copy_study
from krigbench.reporting.provenance import foundations
from krigbench.reporting.results import StudyResults
from krigbench.studies.load import load_config
from krigbench.studies.schema import Config


def publish(
    results: StudyResults,
    target: Path,
    checkout: Path,
    config: Config | None = None,
    job_seconds: Mapping[str, float] | None = None,
) -> None:
    """`config` defaults to the checkout's. `job_seconds` is the wall time of each job, by its log."""
    plan = results.plan
    pages = results.root / "methods"
    titles = {run.method: run.title for run in plan.own_runs if (pages / f"{run.method}.md").exists()}
    with atomic_folder(target) as folder:
        copy_study(results.folder, folder)
        for method in titles:
            copy_page(pages / f"{method}.md", folder / "methods")
        links = ", ".join(f"[{title}](methods/{method}.md)" for method, title in titles.items())
        page = (folder / "README.md").read_text(encoding="utf-8").rstrip()
        ending = f"Notebooks: {links}.\n\nEvery fit's record is in [provenance.json](provenance.json).\n"
        write_text(folder / "README.md", f"{page}\n\n## Methods and provenance\n\n{ending}")
        changed = _git(checkout, "status", "--porcelain", "--", ".", ":!results")
        provenance = {
            "study": plan.name,
            "label": plan.label,
            "replicates": plan.replicates,
            "published": datetime.now(UTC).date().isoformat(),
            "commit": _git(checkout, "rev-parse", "HEAD"),
            "uncommitted_changes": None if changed is None else bool(changed),
            **foundations(config or load_config(checkout / "config"), plan),
            "job_seconds": dict(job_seconds or {}),
            "design_seconds": _design_seconds(results),
            "fits": results.records,
        }
        write_record(folder / "provenance.json", provenance)


def _design_seconds(results: StudyResults) -> dict[str, float]:
    """The time of all the fits in each batch, which keep no records of their own."""
    names = results.plan.design.batch_files() if results.plan.design else []
    return {name: round(float(read_table(results.folder / name)["seconds"].sum()), 2) for name in names}


def _git(checkout: Path, *arguments: str) -> str | None:
    """What git prints, or `None` outside a repository."""
    try:
        done = subprocess.run(["git", *arguments], cwd=checkout, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()
