"""The front page: verdicts, accuracy against time, and each study's findings."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from krigbench.atomic import write_text
from krigbench.registry import method_names
from krigbench.reporting import charts
from krigbench.reporting.counts import VERDICTS, count
from krigbench.reporting.headlines import headlines
from krigbench.reporting.line_labels import label_lines
from krigbench.reporting.markup import captioned, counted, markdown_text
from krigbench.reporting.results import StudyResults
from krigbench.reporting.site.satellite import satellite_scores
from krigbench.reporting.style import save, use_style

INTRODUCTION = """\
# Kriging for large data

Kriging predicts a spatial field from observations of it, at a cost that grows as the cube of their number.
Large data therefore need an approximation, and there are many rivals. krigbench has {count} methods in one
Python library. It reruns the papers that compare them, and sets its results beside the published ones.

To predict from data of your own, start with [choosing a method](guide.md) and the [API reference](api.md)."""
VERDICT_KEY = """\
A published score is *reproduced* if ours lies within a tolerance that was fixed beforehand, and otherwise
ours is *better* or *worse*. Scores on other data than the paper's are *not comparable*. The counts are of the
runs in which everything is estimated from the data. Where the authors' program did something else, we also
carry out their procedure, and the last column says how many more scores that explains. A run with anything
fixed by hand counts nowhere."""
DEMO = """\
> **This is a demo.** Every number and figure on these pages comes from small embedded data. They show that
> the workflow runs, and say nothing of the papers. {real}"""


def write_front_page(
    pages: Path, studies: list[StudyResults], label: str, real: Mapping[str, str] | None = None
) -> None:
    """A `label` marks the demo. `real` has the titles of the published studies, by their pages."""
    parts = INTRODUCTION.format(count=len(method_names())).split("\n\n")
    if label:
        links = [f"[{markdown_text(title)}]({page})" for page, title in (real or {}).items()]
        where = (
            f"**The real results** are here: {' · '.join(links)}"
            if links
            else "`krigbench run` makes the real results."
        )
        parts.insert(1, DEMO.format(real=where))
    if rows := [row for results in studies if (row := _verdict_row(results))]:
        columns = ["Study", "Data", "Counted", "Variant", *map(str.capitalize, VERDICTS), "Explained too"]
        header = f"| {' | '.join(columns)} |"
        rule = "|:--" * 4 + "|" + "--:|" * (len(VERDICTS) + 1)
        parts += ["## Do the papers reproduce?", "\n".join([header, rule, *rows]), VERDICT_KEY]
    if picture := _accuracy_against_time(pages, studies, label):
        parts += ["## Accuracy against time", picture]
    parts.append(
        f"## {'What the demo ran' if label else 'Main findings'}" if studies else "No study is finished yet."
    )
    for results in studies:
        plan = results.plan
        parts.append(f"### {markdown_text(plan.title)}")
        if plan.label and not label:
            parts.append(f"*{markdown_text(plan.label)}.*")
        parts.append("".join(f"- {markdown_text(sentence)}\n" for sentence in headlines(results)))
        parts.append(f"[Tables and figures]({plan.name}/README.md)")
    write_text(pages / "index.md", "\n\n".join(parts))


def _verdict_row(results: StudyResults) -> str:
    plan, found = results.plan, count(results)
    counts, variants, what = (
        found.estimated.verdicts,
        markdown_text(", ".join(found.estimated.variants)),
        "score",
    )
    if plan.claims:
        verdicts = results.comparison.query("table == 'claims'")["verdict"]
        counts = {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}
        variants, what = "", "claim"
    if plan.data == "demo" or not (total := sum(counts.values())):
        return ""
    link = f"[{markdown_text(plan.title)}]({plan.name}/README.md)"
    numbers = " | ".join(map(str, [*counts.values(), found.explained if found.procedure.total else ""]))
    return (
        f"| {link} | {plan.data} | {counted(total, what).replace(' ', '&nbsp;')} | {variants} | {numbers} |"
    )


def _accuracy_against_time(pages: Path, studies: list[StudyResults], label: str) -> str:
    """A study may have the fuller picture. Without one, each method is one point."""
    for plan in (results.plan for results in studies):
        if "accuracy_time" in plan.figures:
            return captioned(f"{plan.name}/figures/accuracy_time.png", plan.figures["accuracy_time"])
    if (scores := satellite_scores(studies)).empty:
        return ""
    save(_draw(scores), pages / "accuracy_time.png", label)
    caption = (
        f"Accuracy against time on the {'demo' if label else 'satellite'} data. Lower CRPS is better, and "
        "the dashed steps are the best score to be had in a given time."
    )
    return captioned("accuracy_time.png", caption)


def _draw(scores: pd.DataFrame) -> Figure:
    use_style()
    figure = Figure(figsize=(8.5, 4.4))
    axes = figure.subplots()
    charts.accuracy_against_time(axes, scores, "crps", scores["units"].iloc[0])
    label_lines(axes)
    return figure
