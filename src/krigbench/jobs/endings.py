"""What a run shows when it ends. `started` is the time at which it began."""

from collections.abc import Iterator
from pathlib import Path

from krigbench.jobs.homes import Homes
from krigbench.jobs.planning import Planning

PARTIAL = "comparison.partial.csv"


def new_tables(planning: Planning, started: float) -> Iterator[str]:
    for root, study in planning.plans:
        summary = Path(root, study, "tables", "summary.txt")
        if summary.exists() and summary.stat().st_mtime >= started:
            Path(root, study, PARTIAL).unlink(missing_ok=True)
            yield f"\n{summary.read_text(encoding='utf-8')}\nTables, figures and notebook: {root}/{study}/"


def salvaged_runs(planning: Planning, homes: Homes, started: float) -> Iterator[str]:
    """After a failure, compare what did finish, since the study's own tables wait for every run."""
    # Only a failed run pays for loading pandas.
    from krigbench.evaluation import comparison
    from krigbench.reporting.tables import summary

    for (root, study), plan in planning.plans.items():
        folder = Path(root, study)
        if not any(log.stat().st_mtime >= started for log in (folder / "logs").rglob("*.log")):
            continue
        finished = [
            run
            for run in plan.runs
            if all(Path(root, path).exists() for path in run.score_files() + run.fit_files("json"))
        ]
        if 0 < len(finished) < len(plan.runs):
            scores = comparison.gather_scores(finished, Path(root))
            partial = comparison.compare(plan, scores, comparison.read_published(*homes.published(study)))
            comparison.write_csv(folder / PARTIAL, partial)
            yield f"\n{summary(plan, partial, scores)}\nThe runs that finished: {folder / PARTIAL}"
