"""The passages that the study notebooks share. Each is computed from a study's results."""

from collections.abc import Sequence

import pandas as pd
from IPython.display import Markdown

from krigbench.evaluation.scoring import COSTS, PARAMETER_ERRORS
from krigbench.reporting.markup import markdown_table, markdown_text
from krigbench.reporting.results import StudyResults

# From the best verdict to the worst.
VERDICTS = ["reproduced", "better", "worse", "not comparable"]
# A sweep appends its case to these names, as in main_order50.
FAITHFUL = r"(main|as_run)(?:_([a-z]+\d\w*))?"


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """For each published score, the row of `main` or `as_run` with the better verdict."""
    scored = comparison["published"].notna() & ~comparison["metric"].isin(COSTS + PARAMETER_ERRORS)
    cells = comparison[scored & comparison["variant"].str.fullmatch(FAITHFUL)]
    cells = cells.assign(case=cells["variant"].str.extract(FAITHFUL)[1])
    ranked = cells.sort_values("verdict", key=lambda column: column.map(VERDICTS.index), kind="stable")
    return ranked.drop_duplicates(["table", "dataset", "method", "case", "metric"]).sort_index()


def verdict_counts(comparison: pd.DataFrame) -> dict[str, int]:
    verdicts = agreement(comparison)["verdict"]
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}


def banner(results: StudyResults) -> Markdown:
    label = results.plan.label
    return Markdown(f"> **{markdown_text(label)}.**" if label else "These results use the published data.")


def table(results: StudyResults, name: str) -> Markdown:
    links = f"Also as [CSV](tables/{name}.csv) and [LaTeX](tables/{name}.tex)."
    return Markdown((results.folder / "tables" / f"{name}.md").read_text(encoding="utf-8") + f"\n{links}")


def figures(results: StudyResults, *names: str) -> Markdown:
    parts = [
        f"![{name}](figures/{name}.png)\n\n*{markdown_text(results.plan.figures[name])}*" for name in names
    ]
    return Markdown("\n\n".join(parts))


def verdicts(results: StudyResults) -> Markdown:
    cells = results.own_comparison
    counts, by_main = verdict_counts(cells), verdict_counts(cells[cells["variant"].str.startswith("main")])
    rows = [[verdict, str(by_main[verdict]), str(counts[verdict])] for verdict in VERDICTS]
    header = [f"Verdict on the {sum(counts.values())} published scores", "By main", "By main or as_run"]
    return Markdown(markdown_table(header, rows, text_columns=1))


def variants(results: StudyResults) -> Markdown:
    rows = dict.fromkeys((run.title, run.form, run.about) for run in results.plan.own_runs if run.about)
    if not rows:
        return Markdown("This run has no variants.")
    return Markdown(markdown_table(["Method", "Variant", "What it does"], rows))


def disagreements(results: StudyResults) -> Markdown:
    """The cells outside their tolerance, gathered under the note that explains them."""
    cells = results.own_comparison
    outside = cells[cells["verdict"].isin(["better", "worse"]) & cells["variant"].str.fullmatch(FAITHFUL)]
    outside = outside.assign(form=outside["variant"].str.extract(FAITHFUL)[0])
    titles = results.plan.titles
    items = []
    for (method, variant, note), group in outside.groupby(["method", "form", "note"], sort=False):
        where = "; ".join(
            f"{verdict} in {', '.join(part['metric'].str.upper().unique())} on {dataset}"
            for (dataset, verdict), part in group.groupby(["dataset", "verdict"], sort=False)
        )
        items.append(f"- **{markdown_text(titles[method])}**, `{variant}`, is {where}. {markdown_text(note)}")
    return Markdown("\n".join(items) or "No score that can be compared lies outside its tolerance.")


def ranking(results: StudyResults, tables: Sequence[str], metric: str) -> Markdown:
    """Our order of the methods beside the paper's, from the lowest value up."""
    titles = results.plan.titles
    cells = results.comparison.query("metric == @metric and variant == 'main'").dropna(subset="ours")
    published = cells["published"].notna().any()
    rows = []
    for dataset, group in cells[cells["table"].isin(tables)].groupby("dataset", sort=False):
        if (shown := group.dropna(subset="published") if published else group).empty:
            continue
        row = [results.plan.datasets[dataset].title]
        for side in ("ours", "published") if published else ("ours",):
            order = ", ".join(titles[method] for method in shown.sort_values(side)["method"])
            row += [order, f"{shown[side].min():.3g} to {shown[side].max():.3g}"]
        if published:
            row.append(f"{shown['ours'].corr(shown['published'], 'kendall'):.2f}" if len(shown) > 1 else "")
        rows.append(row)
    header = [
        "Dataset",
        "Our order",
        "Spread",
        *(["The paper's order", "Spread", "Kendall's τ"] * int(published)),
    ]
    return Markdown(markdown_table(header, rows))


def claims(results: StudyResults) -> Markdown:
    rows = []
    for row in results.comparison.query("table == 'claims'").itertuples():
        claim = results.plan.claims[row.metric]
        judged = {"reproduced": "Holds.", "worse": "Does not hold."}.get(row.verdict, "Not comparable.")
        cause = row.note.removeprefix(claim.says)
        rows.append([claim.says, claim.measure, f"{row.published:g}", f"{row.ours:.4g}", judged + cause])
    return Markdown(markdown_table(["The paper says", "Our measure", "Paper", "Ours", "Finding"], rows))


def cost(results: StudyResults) -> Markdown:
    records = list(results.records.values())
    if not records:
        return Markdown("No method of this study was run.")
    minutes = sum(record["fit_seconds"] + record["predict_seconds"] for record in records) / 60
    machine = records[0]["hardware"]
    return Markdown(
        f"The {len(records)} fits, variants included, took {minutes:.1f} minutes in all on up to "
        f"{max(record['threads'] for record in records)} threads ({markdown_text(machine['processor'])}), "
        f"and the largest held {max(record['peak_mb'] for record in records):,.0f} MB. "
        "Times cover estimation and prediction, but not start-up or compilation."
    )


def fit_warnings(results: StudyResults) -> Markdown:
    rows = [[key, message] for key, record in results.records.items() for message in record["warnings"]]
    if not rows:
        return Markdown("Every fit converged, and none gave a warning.")
    return Markdown(markdown_table(["Fit", "Warning"], rows))
