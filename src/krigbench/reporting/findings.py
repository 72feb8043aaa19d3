"""The passages that the study notebooks share. Each is computed from a study's results."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from IPython.display import Markdown

from krigbench.evaluation.comparison import UNEXPLAINED, lies_within
from krigbench.evaluation.waiting import waited
from krigbench.reporting.counts import VERDICTS, count, published_cells
from krigbench.reporting.headlines import headlines
from krigbench.reporting.markup import (
    captioned,
    counted,
    duration,
    listed,
    markdown_table,
    markdown_text,
    number_text,
)
from krigbench.reporting.paper_table import PaperTable
from krigbench.reporting.results import StudyResults
from krigbench.reporting.tables import HEADINGS

COUNTS = {
    "estimated": "in the headline",
    "procedure": "as the authors' procedure",
    "reconstruction": "no, a reconstruction",
    "nothing": "no",
}


def banner(results: StudyResults) -> Markdown:
    plan = results.plan
    text = f"> **{markdown_text(plan.label)}.**" if plan.label else "These results use the published data."
    if plan.data == "demo":
        text += f" The text describes the real study, which `./reproduce {plan.name}` runs."
    return Markdown(text)


def summary(results: StudyResults) -> Markdown:
    """The findings that the site's front page gives for this study."""
    heading = "In this demo" if results.plan.data == "demo" else "Our answer"
    text = " ".join(map(markdown_text, headlines(results)))
    return Markdown(f"**{heading}.** {text}" if text else "")


def paper_tables(results: StudyResults, *names: str) -> Markdown:
    """Tables with only the paper's rows and columns."""
    tables = (PaperTable(results.plan, results.comparison, name) for name in names)
    parts = [
        f"{one.markdown()}\nAlso as [LaTeX](tables/paper/{one.name}.tex)." for one in tables if len(one.cells)
    ]
    return Markdown("\n\n".join(parts) or "This run has none of the paper's rows.")


def table(results: StudyResults, name: str) -> Markdown:
    links = f"Also as [CSV](tables/{name}.csv) and [LaTeX](tables/{name}.tex)."
    return Markdown((results.folder / "tables" / f"{name}.md").read_text(encoding="utf-8") + f"\n{links}")


def figures(results: StudyResults, *names: str) -> Markdown:
    return Markdown(
        "\n\n".join(captioned(f"figures/{name}.png", results.plan.figures[name]) for name in names)
    )


def verdicts(results: StudyResults) -> Markdown:
    found = count(results)
    if not (found.estimated.judged or found.procedure.judged):
        return Markdown("No score of this run can be compared with a published one.")
    tallies = {"Everything estimated": found.estimated, "The authors' procedure": found.procedure}
    shown = {f"{kind}: {', '.join(tally.variants)}": tally for kind, tally in tallies.items() if tally.total}
    rows = [[verdict, *(str(tally.verdicts[verdict]) for tally in shown.values())] for verdict in VERDICTS]
    if any(not_run := [found.published - tally.total for tally in shown.values()]):
        rows.append(["not run", *map(str, not_run)])
    header = [f"Verdict on the {found.published} published scores", *shown]
    if text := markdown_text(found.sequel()):
        text += " It explains a score only where it reproduces all those of that method and dataset."
    return Markdown(f"{markdown_table(header, rows, text_columns=1)}\n{text}")


def luck(results: StudyResults) -> Markdown:
    """The scores that turn on a seed or on a lattice's origin, with their range over the draws."""
    rows = []
    for cell in published_cells(results).itertuples():
        if span := cell.span:
            within = "yes" if lies_within(cell.published, span) else "no"
            rows.append(
                [
                    *(
                        results.plan.datasets[cell.dataset].title,
                        cell.title,
                        cell.variant,
                        cell.metric.upper(),
                    ),
                    *(
                        str(cell.draws),
                        f"{cell.ours:.2f}",
                        f"{span[0]:.2f} to {span[1]:.2f}",
                        f"{cell.published:.2f}",
                    ),
                    "not comparable" if cell.verdict == "not comparable" else within,
                ]
            )
    header = ["Dataset", "Method", "Variant", "Score", "Draws", "Median", "Range", "Published", "Within it"]
    if not rows:
        return Markdown("No run with several draws has a published score to meet here.")
    return Markdown(markdown_table(header, rows, text_columns=4))


def variants(results: StudyResults) -> Markdown:
    published = set(published_cells(results)["form"])
    rows = dict.fromkeys(
        (run.title, run.form, COUNTS[run.counts_as] if run.form in published else "no", run.about)
        for run in results.plan.own_runs
        if run.about
    )
    if not rows:
        return Markdown("This run has no variants.")
    if not published:
        return Markdown(
            markdown_table(["Method", "Variant", "What it does"], [(*row[:2], row[3]) for row in rows])
        )
    return Markdown(markdown_table(["Method", "Variant", "Counted", "What it does"], rows))


def disagreements(results: StudyResults) -> Markdown:
    """The counted cells outside their tolerance, gathered under the note that explains them."""
    cells = published_cells(results).query("counts_as in ['estimated', 'procedure']")
    outside = cells[cells["verdict"].isin(["better", "worse"])]
    forms: dict[tuple[str, str, str], list[str]] = {}
    causes = outside.assign(note=[run.note or UNEXPLAINED for run in results.runs_of(outside)])
    for (title, form, note), group in causes.groupby(["title", "form", "note"], sort=False):
        places: dict[str, list[str]] = {}
        for (dataset, verdict), part in group.groupby(["dataset", "verdict"], sort=False):
            how = f"{verdict} in {listed(list(part['metric'].str.upper().unique()))}"
            places.setdefault(how, []).append(f"`{dataset}`")
        where = "; ".join(f"{how} on {listed(datasets)}" for how, datasets in places.items())
        forms.setdefault((title, where, note), []).append(f"`{form}`")
    items = [
        f"- **{markdown_text(title)}**, as {listed(names)}, is {where}. {markdown_text(note)}"
        for (title, where, note), names in forms.items()
    ]
    judged = (cells["verdict"] != "not comparable").any()
    return Markdown("\n".join(items) or "No score that is counted lies outside its tolerance." * int(judged))


def ranking(results: StudyResults, tables: Sequence[str], metric: str) -> Markdown:
    """Our order of the methods beside the paper's, from the lowest value up."""
    cells = results.comparison.query("metric == @metric and variant == 'main'").dropna(subset="ours")
    published = cells["published"].notna().any()
    rows = []
    for dataset, group in cells[cells["table"].isin(tables)].groupby("dataset", sort=False):
        if (shown := group.dropna(subset="published") if published else group).empty:
            continue
        row = [results.plan.datasets[dataset].title]
        for side in ("ours", "published") if published else ("ours",):
            order = ", ".join(
                results.plan.run(dataset, name, "main").title for name in shown.sort_values(side)["method"]
            )
            row += [order, " to ".join(number_text(end, 4) for end in shown[side].agg(["min", "max"]))]
        if published:
            row.append(f"{kendall_tau(shown['ours'], shown['published']):.2f}" if len(shown) > 1 else "")
        rows.append(row)
    header = [
        "Dataset",
        f"Our order by {HEADINGS.get(metric, metric.upper())}",
        "Our values",
        *(["The paper's order", "Its values", "Kendall's τ"] * int(published)),
    ]
    return Markdown(markdown_table(header, rows))


def kendall_tau(first: pd.Series, second: pd.Series) -> float:
    """Importing SciPy's would take longer than the rest of a study's notebook."""
    one, other = (np.sign(np.subtract.outer(*[side.to_numpy()] * 2)) for side in (first, second))
    return float(np.sum(one * other) / np.sqrt(max(np.sum(one**2) * np.sum(other**2), 1)))


def claims(results: StudyResults) -> Markdown:
    rows = []
    for row in results.comparison.query("table == 'claims'").itertuples():
        claim = results.plan.claims[row.metric]
        judged = {"reproduced": "Holds.", "worse": "Does not hold."}.get(row.verdict, "Not comparable.")
        cause = row.note.removeprefix(claim.says)
        rows.append([claim.says, claim.measure, f"{row.published:g}", f"{row.ours:.4g}", judged + cause])
    header = ["The paper says", "Our measure", "Paper", "Ours", "Finding"]
    if results.plan.data == "demo":
        header, *rows = ([*row[:2], row[3]] for row in (header, *rows))
    return Markdown(markdown_table(header, rows))


def cost(results: StudyResults) -> Markdown:
    records = list(results.records.values())
    if not records:
        return Markdown("No method of this study was run.")
    minutes = sum(record["fit_seconds"] + record["predict_seconds"] for record in records) / 60
    late, shared = sum(map(waited, records)), any("shared_seconds" in record for record in records)
    machine, threads = records[0]["hardware"], max(record["threads"] for record in records)
    return Markdown(
        f"The study's {counted(len(records), 'fit')} took {duration(minutes)} in all "
        f"on {'up to ' * (threads > 1)}{counted(threads, 'thread')} ({markdown_text(machine['processor'])}), "
        f"and the largest held {max(record['peak_mb'] for record in records):,.0f} MB. "
        "Times cover estimation and prediction, but not start-up or compilation."
        + " Fits that shared their steps count as if made alone." * shared
        + f" The time is too long for {counted(late, 'fit')} that waited for a core." * bool(late)
    )


def fit_warnings(results: StudyResults) -> Markdown:
    """Warnings that differ only in their numbers share a row."""
    alike: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for fit, record in results.records.items():
        for message in record["warnings"]:
            kind = fit.split("/")[1], re.sub(r"\(.*?\)|-?\d[\d.,e+-]*", "", message)
            alike.setdefault(kind, []).append((fit, message))
    if not alike:
        return Markdown("Every fit converged, and none gave a warning.")
    rows = [[message, fit, str(len(others) or "")] for (fit, message), *others in alike.values()]
    return Markdown(markdown_table(["Warning", "Dataset/method/variant", "Other fits alike"], rows, 2))
