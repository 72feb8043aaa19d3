"""Counts, draws and reconstructions, from a study's config to its page, on invented scores."""

import pytest
import yaml
from examples import write
from project import ROOT

from krigbench import InputError
from krigbench.data.files import write_record
from krigbench.evaluation import comparison
from krigbench.reporting import findings
from krigbench.reporting.counts import count
from krigbench.reporting.figures.published import published
from krigbench.reporting.paper_table import PaperTable
from krigbench.reporting.results import StudyResults
from krigbench.reporting.tables import ComparisonTable
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config

METRICS = ["mae", "rmse"]
# Every published score is 1. Each run has a pair of scores for each draw.
RUNS = [
    ({"method": "exact"}, [(1.0, 2.0)]),
    ({"method": "exact", "variant": "as_run"}, [(1.0, 1.0)]),
    ({"method": "nngp"}, [(0.5, 2.0)]),
    ({"method": "nngp", "variant": "as_run"}, [(3.0, 1.0)]),
    ({"method": "mra"}, [(2.0, 2.0)]),
    (
        {"method": "mra", "variant": "as_run", "settings": {"range": 2}, "counts_as": "procedure"},
        [(1.0, 1.0)],
    ),
    ({"method": "frk", "draws": 3, "settings": {"seed": 5}}, [(3.0, 9.0), (0.9, 1.2), (1.0, 1.3)]),
    ({"method": "frk", "variant": "other", "rescore": "main", "title": "Rescored"}, [(1.0, 1.0)] * 3),
]


def planned(folder, runs):
    study = {
        "title": "T",
        "paper": "P",
        "tables": {"t": {"title": "T", "datasets": ["satellite"], "metrics": METRICS}},
    }
    write(folder, {"config/studies/mine.yaml": yaml.dump(study | {"runs": runs})})
    return plan_study(load_config(ROOT / "config", own=folder / "config"), "mine")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    root = tmp_path_factory.mktemp("counts")
    plan = planned(root, [entry for entry, _ in RUNS])
    for run, (_, draws) in zip(plan.runs, RUNS, strict=True):
        for path, pair in zip(run.score_files(), draws, strict=True):
            write_record(root / path, dict(zip(METRICS, pair, strict=True)))
    scores = comparison.gather_scores(plan.runs, root)
    theirs = {("t", "satellite", run.method, "", metric): 1.0 for run in plan.runs for metric in METRICS}
    write_record(root / "mine/study.json", plan.model_dump(mode="json"))
    comparison.write_csv(root / "mine/scores.csv", scores)
    comparison.write_csv(root / "mine/comparison.csv", comparison.compare(plan, scores, theirs))
    return StudyResults(root / "mine")


def test_the_headline_is_of_one_variant_and_only_a_whole_derived_row_explains_more(results):
    found = count(results)
    assert found.estimated.verdicts == {"reproduced": 2, "better": 1, "worse": 5, "not comparable": 0}
    assert (found.published, found.procedure.total, found.explained) == (8, 4, 1)
    assert "(variant main), 2 of the 8 published scores" in found.headline()
    assert "(variant as_run) explains 1 more" in found.sequel()
    assert "| not run | 0 | 4 |" in findings.verdicts(results).data


def test_the_papers_table_has_one_row_a_method_and_never_the_better_variant(results):
    rows = findings.paper_tables(results, "t").data.splitlines()
    assert [row for row in rows if "(1.00)" in row] == [
        "| Exact kriging | 1.00 (1.00) | 2.00 (1.00) |",
        "| NNGP | 0.50 (1.00) | 2.00 (1.00) |",
        "| MRA | 2.00 (1.00) | 2.00 (1.00) |",
        "| FRK | 1.00 (1.00) | 1.30 (1.00) |",
    ]
    without_main = results.comparison.query("not (method == 'nngp' and variant == 'main')")
    assert "| NNGP † | 3.00 (1.00) |" in PaperTable(results.plan, without_main, "t").markdown()


def test_the_picture_has_the_papers_rows_from_the_best_down(results):
    _, rmse = (figure := published(results)).axes
    ours, theirs = rmse.get_lines()
    assert figure.axes[0].get_yticklabels()[0].get_text() == "FRK"
    assert (sorted(ours.get_xdata()), list(theirs.get_xdata())) == ([1.3, 2, 2, 2], [1] * 4)


def test_the_demo_sets_no_score_beside_a_published_one_and_names_its_own_data(results):
    demo = results.plan.model_copy(update={"data": "demo"})
    figures = {("t", "satellite", "nngp", "", "mae"): 1.0}
    assert comparison.compare(demo, results.scores, figures)["published"].isna().all()
    for study in ("heaton", "kryging", "beyond"):
        plan = plan_study(load_config(ROOT / "config"), study, demo=True)
        captions = " ".join([*plan.figures.values(), *(table.title for table in plan.tables.values())])
        assert "satellite data" not in captions and "demo elevations" in captions


def test_a_variant_that_counts_for_only_some_methods_is_named_with_them(results):
    ours = StudyResults(results.folder)
    ours.plan.runs[0] = ours.plan.runs[0].model_copy(update={"counts_as": "nothing"})
    assert count(ours).estimated.variants == ["main of NNGP, MRA and FRK"]
    assert "explains 2 more, all of them where only it was run" in count(ours).sequel()


def test_a_run_with_a_parameter_typed_in_is_marked_wherever_it_is_judged(results):
    marked = results.comparison[results.comparison["note"].str.contains("reconstruction")]
    assert set(marked["method"] + "/" + marked["variant"]) == {"mra/as_run"}
    table = ComparisonTable(results.plan, results.comparison, "t", results.scores).text()
    assert table.count("as_run*") == 1 and "counts nowhere" in table and "Rescored" in table


def test_draws_have_their_own_seeds_and_are_judged_by_their_median_and_range(results):
    run = results.plan.run("satellite", "frk", "main")
    assert [draw.settings["seed"] for draw in run.each_draw()] == [5, 6, 7]
    third = results.plan.run("satellite", "frk", "other_draw3")
    assert third.fit_files("json") == ["mine/fits/satellite/frk/main_draw3.json"]
    with pytest.raises(InputError, match="no variant"):
        results.plan.run("satellite", "frk", "main_draw4")
    assert results.median_draw(run).variant == "main_draw3"
    cells = results.comparison.query("method == 'frk' and variant == 'main'")
    assert cells[["ours", "verdict"]].to_numpy().tolist() == [[1.0, "reproduced"], [1.3, "worse"]]
    assert cells["note"].str.extract(r"lies (\w+) the range of our 3")[0].tolist() == ["within", "outside"]
    assert "| 1.30 | 1.20 to 9.00 | 1.00 | no |" in findings.luck(results).data
    table = ComparisonTable(results.plan, results.comparison, "t", results.scores)
    assert "| 3 draws | 0.90 to 3.00 | 1.20 to 9.00 |" in table.markdown()
    assert table.wide()["rmse_max"].max() == 9


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"variant": "b", "counts_as": "estimated"}, "main and b of frk both count"),
        ({"variant": "b", "mean_from": "main"}, "as many draws"),
        ({"variant": "b", "procedure": {"name": "guess"}}, "needs the module papers/mine/procedures.py"),
    ],
)
def test_a_config_that_would_blur_a_count_is_refused(tmp_path, entry, cause):
    with pytest.raises(InputError, match=cause):
        planned(tmp_path, [{"method": "frk", "draws": 2}, {"method": "frk", **entry}])
