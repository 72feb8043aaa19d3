"""Gathers a study's scores, and judges them against the published ones."""

from pathlib import Path

from job import logged

from krigbench.data.files import write_record
from krigbench.evaluation.comparison import compare, gather_scores, read_published, write_csv
from krigbench.studies.plan import Plan

with logged(snakemake):
    plan = Plan.model_validate_json(snakemake.params.plan)
    scores = gather_scores(plan, Path(snakemake.output.plan).parent)
    comparison = compare(plan, scores, read_published(Path(snakemake.input.published)))
    write_record(snakemake.output.plan, plan.model_dump(mode="json"))
    write_csv(Path(snakemake.output.scores), scores)
    write_csv(Path(snakemake.output.comparison), comparison)
