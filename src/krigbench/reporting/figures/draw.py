"""Draws and saves all the figures of a study."""

import importlib
import importlib.util

import matplotlib.pyplot as plt

from krigbench import paper_parts
from krigbench.errors import InputError, unknown_name
from krigbench.reporting.figures import generic
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import save, use_style


def draw_figures(results: StudyResults) -> None:
    use_style()
    plan = results.plan
    drawers = generic.FIGURES | paper_parts.member(plan.name, "figures", "FIGURES", {})
    # A module of the study's name in this folder serves too.
    if importlib.util.find_spec(beside := f"{__package__}.{plan.name}"):
        drawers |= getattr(importlib.import_module(beside), "FIGURES", {})
    for name in plan.figures:
        if name not in drawers:
            raise InputError(f"study {plan.name}: {unknown_name('figure', name, drawers)}")
        figure = drawers[name](results)
        save(
            figure, results.folder / "figures" / f"{name}.png", "" if plan.data == "published" else plan.label
        )
        plt.close(figure)
