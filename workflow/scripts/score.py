"""Scores one run against the truth."""

from pathlib import Path

from job import logged

from krigbench.data.files import write_record
from krigbench.evaluation.scoring import score_run
from krigbench.studies.schema import Scoring

with logged(snakemake):
    given = snakemake.input
    paths = Path(given.truth).parent, Path(given.predictions), Path(given.means), Path(given.record)
    scores = score_run(
        *paths,
        Scoring(**snakemake.params.scoring),
        snakemake.params.metrics,
        snakemake.params.true_parameters,
    )
    write_record(snakemake.output.scores, scores)
