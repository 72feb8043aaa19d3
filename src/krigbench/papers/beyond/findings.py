"""The study's findings as plain sentences. Each is empty where the runs that it needs are missing."""

from typing import Any

import pandas as pd

from krigbench.papers.beyond import draws, tables
from krigbench.reporting.charts import fairly_timed, on_frontier
from krigbench.reporting.markup import counted, listed, number_text, some_of
from krigbench.reporting.results import StudyResults

SCORES = {"mae": "MAE", "rmse": "RMSE", "crps": "CRPS", "int": "interval score"}


def headlines(results: StudyResults) -> list[str]:
    """The answers to the study's three questions, here and on the site's front page."""
    return [sentence for sentence in (_better(results), _leaders(results), _price(results)) if sentence]


def _better(results: StudyResults) -> str:
    if (auto := _auto(results)) is None:
        return ""
    sentence = f"With no settings, auto has a CRPS of {auto['crps']:.2f} on the {_satellite(results)}"
    if (best := best_published(results)).empty:
        return f"{sentence}."
    beaten = sum(beats(auto[metric], best.at[metric, "published"]) for metric in SCORES)
    return (
        f"{sentence}, and beats the best published score in {some_of(beaten, len(SCORES), 'measure')}, but "
        "it was designed with some knowledge of these test cells."
    )


def _leaders(results: StudyResults) -> str:
    ranks = mask_ranks(results, "crps", "papers")
    if min(ranks.shape) < 2:
        return ""
    winners = [f"{name} under {counted(n, 'mask')}" for name, n in ranks.idxmin().value_counts().items()]
    return (
        f"Of the papers' {len(ranks)} methods that ran under all {ranks.shape[1]} cloud masks, the least "
        f"CRPS goes to {listed(winners)}."
    )


def _price(results: StudyResults) -> str:
    if len(best := _frontier(results)) < 2:
        return ""
    fastest, finest = (
        f"{run['crps']:.2f} in {number_text(run['seconds'], 2)} s ({run['name']})"
        for run in (best.iloc[0], best.iloc[-1])
    )
    return f"In the figure, the best CRPS for a given time falls from {fastest} to {finest}."


def run_scores(results: StudyResults, dataset: str) -> pd.DataFrame:
    """A row for each run, with its title as `name`, its metrics and its `seconds`."""
    rows = results.scores[results.scores["dataset"] == dataset]
    wide = rows.pivot(index=["dataset", "method", "variant"], columns="metric", values="value")
    wide = wide.reindex(columns=[*SCORES, "cvg", "minutes", "cores", "peak_mb"]).reset_index()
    titles = [run.title for run in results.runs_of(wide)]
    return wide.assign(name=titles, seconds=60 * wide["minutes"])


def timed_runs(results: StudyResults) -> pd.DataFrame:
    """The satellite runs that differ from a method's entry in its main setting at most, fastest first."""
    rows = run_scores(results, results.plan.dataset("satellite"))
    kept = [tables.is_entered(run) or "sweep" in run.form for run in results.runs_of(rows)]
    rows = rows.loc[kept].sort_values(["name", "seconds"])
    return rows.assign(waited=[results.waited(run) for run in results.runs_of(rows)])


def best_published(results: StudyResults) -> pd.DataFrame:
    """By metric, the best published satellite score, and whose `name` it has. The demo has none."""
    cells = results.comparison
    cells = cells[(cells["dataset"] == "satellite") & cells["metric"].isin(list(SCORES))]
    runs = results.runs_of(cells)
    cells = cells.assign(name=[run.title for run in runs]).loc[[tables.is_theirs(run) for run in runs]]
    return (
        cells.dropna(subset="published")
        .sort_values("published")
        .drop_duplicates("metric")
        .set_index("metric")
    )


def mask_ranks(results: StudyResults, metric: str, among: str = "all") -> pd.DataFrame:
    """A column of ranks for each mask, among the methods that ran under all of them."""
    rows = tables.read(results, "rankings").query("among == @among and metric == @metric")
    values = rows.pivot(index="name", columns="dataset", values="value")
    ranks = values.reindex(columns=tables.masks(results.plan)).dropna().rank(method="min").astype(int)
    return ranks.sort_values(list(ranks.columns))


def against_papers(results: StudyResults) -> str:
    if (auto := _auto(results)) is None:
        return ""
    best = best_published(results)
    sentence = (
        f"With no settings, auto scores {listed([f'{SCORES[m]} {auto[m]:.2f}' for m in SCORES])} on the "
        f"{_satellite(results)}, in {auto['seconds']:.0f} s, and its 95% intervals cover {auto['cvg']:.1%}."
    )
    if best.empty:
        return sentence
    rivals = results.comparison.query("dataset == 'satellite'").dropna(subset="published")["method"].nunique()
    sentence += f" Of the scores published for {rivals} methods, that beats"
    beaten = [SCORES[m] for m in SCORES if beats(auto[m], best.at[m, "published"])]
    missed = [name for name in SCORES.values() if name not in beaten]
    if beaten and missed:
        sentence += f" the best {listed(beaten)}, but not the best {listed(missed)}."
    else:
        sentence += f" the best in {'all' if beaten else 'none of the'} four."
    ours = tables.ranked(results, "satellite").query("method == 'auto'").set_index("metric")
    if inside := [
        SCORES[m] for m in SCORES if ours.at[m, "lower"] <= best.at[m, "published"] <= ours.at[m, "upper"]
    ]:
        sentence += f" In {listed(inside)} the best published score lies inside auto's 95% interval."
    return sentence


def beats(ours: float, published: float) -> bool:
    """The papers print two decimals, so a smaller gain may be only their rounding."""
    return ours < published - 0.005


def against_isotropic(results: StudyResults) -> str:
    rows = tables.read(results, "changes").query("method == 'auto' and metric == 'crps'")
    if rows.empty:
        return ""
    better, worse = (rows["upper"] < 0).sum(), (rows["lower"] > 0).sum()
    alike = rows["dataset"].isin(tables.masks(results.plan)).sum()
    sets = counted(len(rows), "test set") + (f", {alike} of them from one image" if alike > 1 else "")
    gain = -rows["percent"].median()
    return (
        f"Over {sets}, the median CRPS of auto is {abs(gain):.1f}% {'below' if gain > 0 else 'above'} that "
        "of isotropic Vecchia. By paired 95% intervals it is "
        f"better on {better}, worse on {worse} and not distinguishable on {len(rows) - better - worse}."
    )


def best_in_hindsight(results: StudyResults) -> str:
    """The ingredient that does best under the published mask, and whether that holds under the others."""
    rows = tables.read(results, "changes").query("metric == 'crps'")
    changes = rows.pivot(index=["method", "variant"], columns="dataset", values="percent")
    changes = changes.reindex(columns=tables.masks(results.plan)).dropna()
    if not {"auto", "vecchia"} <= set(changes.index.get_level_values("method")) or changes.shape[1] < 2:
        return ""
    satellite = results.plan.dataset("satellite")
    variant = changes.loc["vecchia"][satellite].idxmin()
    run = run_scores(results, satellite).set_index(["method", "variant"]).loc["vecchia", variant]
    wins = (changes.loc["vecchia", variant] < changes.loc["auto", "main"]).sum()
    return (
        f"Under the published mask the best of these variants is {variant}, with "
        f"{listed([f'{SCORES[m]} {run[m]:.2f}' for m in SCORES])} in {run['seconds']:.0f} s. "
        f"Its CRPS is below that of auto under {wins} of the {changes.shape[1]} masks. "
        "It is singled out by its test score, so it is no fair entry in the competition."
    )


def against_truth(results: StudyResults) -> str:
    runs = run_scores(results, results.plan.dataset("simulated"))
    auto, truth = runs.query("method == 'auto'"), runs.query("variant == 'true_covariance'")
    if auto.empty or truth.empty:
        return ""
    ours, best = auto["rmse"].iloc[0], truth["rmse"].iloc[0]
    return (
        f"The RMSE of auto is {ours:.3f}, which is {abs(ours / best - 1):.1%} "
        f"{'above' if ours > best else 'below'} the {best:.3f} of Vecchia with the true covariance. "
        f"Its 95% intervals cover {auto['cvg'].iloc[0]:.1%}."
    )


def certainty(results: StudyResults, among: str = "papers", role: str = "satellite") -> str:
    """Which methods the test sites can tell from the leader in CRPS."""
    dataset = results.plan.dataset(role)
    rows = tables.ranked(results, dataset, among).query("metric == 'crps'")
    if len(rows) < 2:
        return ""
    leader, others = rows.iloc[0], rows.iloc[1:]
    close = others.loc[others["behind_lower"] <= 0, "name"].tolist()
    field = (
        f"the papers' {len(rows)} methods as run here" if among == "papers" else f"all {len(rows)} methods"
    )
    where = _satellite(results) if role == "satellite" else f"{role} data"
    tied = f"{listed(close)} cannot be told from it" if len(close) else "every other is behind it"
    sentence = (
        f"Of {field}, {leader['name']} has the least CRPS on the {where}, and leads in {leader['leads']:.0%} "
        f"of block resamples. By paired 95% intervals, {tied}."
    )
    rivals = [
        name for name in draws.could_lead(results, dataset, list(rows["name"])) if name != leader["name"]
    ]
    return sentence + (f" With other draws, {listed(rivals)} could lead." if rivals else "")


def stability(results: StudyResults) -> str:
    """How far the order changes under the moved masks, and how much of that no choice of draws undoes."""
    ranks = mask_ranks(results, "crps", "papers")
    if min(ranks.shape) < 2:
        return ""
    names, (published, *moved) = list(ranks.index), ranks.columns
    open_leads = sum(len(draws.could_lead(results, mask, names)) > 1 for mask in ranks)
    ahead = {mask: ranks[[mask]].to_numpy() < ranks[mask].to_numpy() for mask in ranks}
    always = {mask: draws.always_ahead(results, mask, names).to_numpy() for mask in ranks}
    reversed_, firmly = (
        _between([int((order[published] & order[mask].T).sum()) for mask in moved])
        for order in (ahead, always)
    )
    return (
        f"Among the {len(names)} methods of the papers that ran under all {ranks.shape[1]} cloud masks, "
        f"other draws could change the leader under {open_leads or 'none'}. "
        f"Moving the mask reverses the order of {reversed_} of the "
        f"{counted(len(names) * (len(names) - 1) // 2, 'pair')} of methods, and of {firmly} whichever of our "
        "draws are taken."
    )


def frontier(results: StudyResults) -> str:
    best = _frontier(results)
    steps = [
        f"{run.name} ({run.variant}, {run.crps:.3f} in {run.seconds:.1f} s)" for run in best.itertuples()
    ]
    return f"The frontier in CRPS, from the fastest run, is {listed(steps)}." if len(best) else ""


def _frontier(results: StudyResults) -> pd.DataFrame:
    runs = fairly_timed(timed_runs(results)).dropna(subset="crps")
    return runs[on_frontier(runs["seconds"].to_numpy(), runs["crps"].to_numpy())].sort_values("seconds")


def _auto(results: StudyResults) -> "pd.Series[Any] | None":
    runs = run_scores(results, results.plan.dataset("satellite"))
    runs = runs.query("method == 'auto' and variant == 'main'")
    return runs.iloc[0] if len(runs) else None


def _between(counts: list[int]) -> str:
    return " to ".join(map(str, sorted({min(counts), max(counts)})))


def _satellite(results: StudyResults) -> str:
    return "demo's elevations" if results.plan.data == "demo" else "satellite data"
