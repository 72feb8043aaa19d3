"""Draws and saves all the figures of a study."""

import importlib
import importlib.util

import matplotlib.pyplot as plt

from krigbench.errors import InputError, unknown_name
from krigbench.reporting.figures import generic
from krigbench.reporting.results import StudyResults
from krigbench.reporting.style import save, use_style


def draw_figures(results: StudyResults) -> None:
    use_style()
    plan, module = results.plan, f"krigbench.reporting.figures.{results.plan.name}"
    own = getattr(importlib.import_module(module), "FIGURES", {}) if importlib.util.find_spec(module) else {}
    drawers = generic.FIGURES | own
    for name in plan.figures:
        if name not in drawers:
            raise InputError(f"study {plan.name}: {unknown_name('figure', name, drawers)}")
        figure = drawers[name](results)
        save(
            figure, results.folder / "figures" / f"{name}.png", "" if plan.data == "published" else plan.label
        )
        plt.close(figure)
