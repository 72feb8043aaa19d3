"""Scores the predictive-process predictions that the competition's authors stored."""

from pathlib import Path

import pandas as pd
from job import logged

from krigbench.data.heaton import read_stored_predictions
from krigbench.evaluation.comparison import read_published, write_csv
from krigbench.evaluation.scores import score

with logged(snakemake):
    published, rows = read_published(Path(snakemake.input.published)), []
    tables = {"simulated": "table2", "satellite": "table3"}
    for dataset, predictions, grid in zip(
        tables, snakemake.input.predictions, snakemake.input.grids, strict=True
    ):
        truth, stored = read_stored_predictions(predictions, grid)
        for metric, value in score(truth, stored.mean, stored.sd).items():
            rows.append(
                (
                    dataset,
                    metric,
                    value,
                    published[tables[dataset], dataset, "predictive_process", "", metric],
                )
            )
    write_csv(
        Path(snakemake.output.check), pd.DataFrame(rows, columns=["dataset", "metric", "ours", "published"])
    )
