"""Draws and saves all the figures of a study."""

import importlib

import matplotlib.pyplot as plt

from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import save, use_style


def draw_figures(results: StudyResults) -> None:
    use_style()
    drawers = importlib.import_module(f"krigbench.reporting.figures.{results.plan.name}").FIGURES
    for name in results.plan.figures:
        figure = drawers[name](results)
        save(figure, results.folder / "figures" / f"{name}.png", results.plan.label)
        plt.close(figure)
