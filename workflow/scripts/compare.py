"""Gathers a study's scores, and judges them against the published ones."""

from pathlib import Path

from job import logged
from pandas import concat

from krigbench.data.files import read_record, write_record
from krigbench.evaluation.comparison import compare, compare_claims, gather_scores, read_published, write_csv
from krigbench.studies.plan import Plan

with logged(snakemake):
    plan = Plan.model_validate_json(snakemake.params.plan)
    published = read_published(*snakemake.input.published)
    scores = gather_scores(plan.runs, Path(snakemake.wildcards.root))
    claims = [compare_claims(plan, read_record(path), published) for path in snakemake.input.claims]
    comparison = concat([compare(plan, scores, published), *claims])
    write_record(snakemake.output.plan, plan.model_dump(mode="json"))
    write_csv(Path(snakemake.output.scores), scores)
    write_csv(Path(snakemake.output.comparison), comparison)
