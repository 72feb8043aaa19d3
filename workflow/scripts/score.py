"""Scores one run against the truth, or each member of a batch."""

from pathlib import Path

from job import logged

from krigbench.data.files import write_record
from krigbench.evaluation.scoring import score_run
from krigbench.jobs.batches import write_manifest
from krigbench.studies.schema import Scoring

with logged(snakemake):
    outputs = [*map(Path, snakemake.output.files)]
    for member, output in zip(snakemake.params.members, outputs, strict=True):
        truth, _, *fitted = map(Path, member["inputs"])
        how = Scoring(**member["scoring"]), member["metrics"], member["true_parameters"]
        write_record(output, score_run(truth.parent, *fitted, *how))
    if manifest := snakemake.output.get("manifest"):
        write_manifest(Path(manifest), outputs)
