"""The work of a job that scores."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from krigbench.data.files import write_record
from krigbench.evaluation.scoring import score_run
from krigbench.studies.schema import Metric, Scoring


def write_scores(
    inputs: Sequence[str],
    output: str,
    scoring: Mapping[str, Any],
    metrics: Sequence[Metric],
    true_parameters: Mapping[str, float] | None,
) -> None:
    """The arguments are those that `krigbench.jobs.members.score_of` gives."""
    truth, _, predictions, means, record = map(Path, inputs)
    how = Scoring(**scoring), metrics, true_parameters
    write_record(output, score_run(truth.parent, predictions, means, record, *how))
