"""Draws a study's figures."""

from pathlib import Path

import matplotlib as mpl
from job import logged

from krigbench.reporting.figures.draw import draw_figures
from krigbench.reporting.results import StudyResults

with logged(snakemake):
    mpl.use("Agg")
    draw_figures(StudyResults(Path(snakemake.input.plan).parent))
