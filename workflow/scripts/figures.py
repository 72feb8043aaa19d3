"""Draws a study's figures."""

from pathlib import Path

from job import logged
from matplotlib import use

from krigbench.reporting.figures.draw import draw_figures
from krigbench.reporting.results import StudyResults

with logged(snakemake):
    use("Agg")
    draw_figures(StudyResults(Path(snakemake.input.plan).parent))
