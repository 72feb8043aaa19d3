"""The tables of the study's notebook, as Markdown."""

from collections.abc import Iterable, Sequence

from IPython.display import Markdown

from krigbench.evaluation.calibration import miscalibration
from krigbench.papers.beyond import draws, findings, tables
from krigbench.reporting.charts import METRIC_NAMES
from krigbench.reporting.markup import markdown_table, markdown_text
from krigbench.reporting.results import StudyResults

NOT_RUN = "This run leaves out what this part needs."


def say(*sentences: str) -> Markdown:
    return Markdown("\n\n".join(markdown_text(sentence) for sentence in sentences if sentence) or NOT_RUN)


def against_papers(results: StudyResults) -> Markdown:
    ours = tables.ranked(results, results.plan.dataset("satellite")).query("method == 'auto'")
    best, rows = findings.best_published(results), []
    for score in ours[ours["metric"].isin(best.index)].itertuples():
        theirs = best.at[score.metric, "published"]
        verdict = "better" if findings.beats(score.value, theirs) else "not better"
        if score.lower <= theirs <= score.upper:
            verdict += "; the published score is inside our interval"
        holder = best.at[score.metric, "name"]
        ours_text = _interval(score.value, score.lower, score.upper)
        rows.append([METRIC_NAMES[score.metric], ours_text, f"{theirs:.2f}", holder, verdict])
    header = ["Score", "auto (95% interval)", "Best published", "By", "auto is"]
    return (
        _table(header, rows) if rows else Markdown("This run has nothing to set beside the papers' scores.")
    )


def choices(results: StudyResults) -> Markdown:
    """The candidates of `auto` on the satellite data, and the one of most weight on the others."""
    parts, others, keys = [], [], ["holdout_rmse", "holdout_crps", "weight"]
    header = ["Hold-out RMSE", "Hold-out CRPS", "Weight"]
    for run in (run for run in results.plan.own_runs if run.method == "auto"):
        reported, dataset = results.record(run)["parameters"], results.plan.datasets[run.dataset]
        ranked = sorted(reported["candidates"], key=lambda one: -one["weight"])
        rows = [[one["name"], *(f"{one[key]:.3f}" for key in keys)] for one in ranked]
        if dataset.role == "satellite":
            parts.append(f"**{markdown_text(dataset.title)}.** {markdown_text(reported['reason'])}")
            parts.append(markdown_table(["Candidate", *header], rows, 1))
        else:
            others.append([dataset.title, *rows[0]])
    if others:
        parts.append(markdown_table(["Other data", "Candidate of most weight", *header], others, 2))
    return Markdown("\n\n".join(parts) or NOT_RUN)


def scorings(results: StudyResults) -> Markdown:
    log = tables.read(results, "test_scorings")
    if log.empty:
        return Markdown("No scoring on test values is logged in `config/test_scorings.csv`.")
    return Markdown(
        f"Test values were scored **{len(log)}** times during that design, and "
        "[a log](tables/test_scorings.csv) gives the purpose of each."
    )


def changes(results: StudyResults) -> Markdown:
    rows = tables.changes(results).query("metric == 'crps'")
    cells = {
        (row.dataset, row.form): f"{row.percent:+.1f} ({row.lower:+.1f} to {row.upper:+.1f})"
        for row in rows.itertuples()
    }
    forms = list(dict.fromkeys(form for _, form in cells))
    datasets = list(rows["dataset"].unique())
    lines = [[form, *(cells.get((dataset, form), "") for dataset in datasets)] for form in forms]
    return _table(["Change in CRPS, %", *_titles(results, datasets)], lines, 1)


def intervals(results: StudyResults, role: str) -> Markdown:
    if role not in {dataset.role for dataset in results.plan.datasets.values()}:
        return Markdown(NOT_RUN)
    ranking = tables.ranked(results, results.plan.dataset(role))
    if ranking.empty:
        return Markdown(NOT_RUN)
    cells = {
        (row.name, row.metric): _interval(row.value, row.lower, row.upper) for row in ranking.itertuples()
    }
    lines = [
        [name, *(cells.get((name, metric), "") for metric in METRIC_NAMES)]
        for name in ranking.query("metric == 'rmse'")["name"]
    ]
    blocks, side = ranking[["blocks", "block_side"]].iloc[0]
    caption = f"Best RMSE first, with 95% intervals from {blocks:.0f} blocks of side {side:.3g}."
    return Markdown(f"{caption}\n\n{markdown_table(['Method', *METRIC_NAMES.values()], lines, 1)}")


def mask_ranks(results: StudyResults) -> Markdown:
    by_crps, by_rmse = (findings.mask_ranks(results, metric) for metric in ("crps", "rmse"))
    lines = [
        [name, *(f"{rank} ({by_rmse.at[name, mask]})" for mask, rank in ranks.items())]
        for name, ranks in by_crps.iterrows()
    ]
    return _table(["Rank in CRPS (and RMSE)", *_titles(results, by_crps.columns)], lines, 1)


def luck(results: StudyResults) -> Markdown:
    """The CRPS of the methods that are drawn several times, and the ranks that the draws allow them."""
    lines = []
    for dataset, described in results.plan.datasets.items():
        spans, runs = draws.spans(results, dataset), tables.entrants(results.plan, dataset)
        ahead = draws.always_ahead(results, dataset, list(spans.index))
        for name, span in spans.iterrows():
            if runs[name].draws > 1:
                best, worst = 1 + ahead[name].sum(), len(spans) - ahead.loc[name].sum()
                crps = f"{span['median']:.3f} ({span['least']:.3f} to {span['most']:.3f})"
                rank = f"{best}{f' to {worst}' * int(worst > best)} of {len(spans)}"
                lines.append([str(name), described.title, str(runs[name].draws), crps, rank])
    lines.sort(key=lambda line: line[0])
    return _table(["Method", "Dataset", "Draws", "Median CRPS (range)", "Rank"], lines, 2)


def calibration(results: StudyResults) -> Markdown:
    by_dataset = tables.read(results, "calibration").groupby("dataset", sort=False)
    distances = {dataset: 100 * miscalibration(curves) for dataset, curves in by_dataset}
    names = dict.fromkeys(name for column in distances.values() for name in column.index)
    lines = [[name, *(f"{d[name]:.1f}" if name in d else "" for d in distances.values())] for name in names]
    return _table(["Mean distance from the level, in points", *_titles(results, distances)], lines, 1)


def _titles(results: StudyResults, datasets: Iterable[str]) -> list[str]:
    return [results.plan.datasets[name].title for name in datasets]


def _interval(value: float, lower: float, upper: float) -> str:
    return f"{value:.3f} ({lower:.2f} to {upper:.2f})"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int | None = None) -> Markdown:
    return Markdown(markdown_table(header, rows, text_columns) if rows else NOT_RUN)
