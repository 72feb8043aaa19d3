import pandas as pd
import pytest
from project import ROOT, config

from krigbench.evaluation import comparison
from krigbench.evaluation.verdicts import verdict
from krigbench.studies.expand import plan_study


@pytest.mark.parametrize(
    ("metric", "method", "ours", "published", "expected"),
    [
        ("rmse", "nngp", 1.05, 1.0, "reproduced"),
        ("rmse", "nngp", 1.051, 1.0, "worse"),
        ("mae", "nngp", 0.94, 1.0, "better"),
        ("crps", "lagp", 1.09, 1.0, "reproduced"),
        ("rste", "frk", 1.11, 1.0, "worse"),
        ("int", "nngp", 10.9, 10.0, "reproduced"),
        ("pmcc", "exact", -1.2, -1.0, "better"),
        ("cvg", "spde", 0.97, 1.0, "reproduced"),
        ("cvg", "spde", 0.95, 1.0, "better"),
        ("cvg", "spde", 0.99, 0.95, "worse"),
        ("cvg", "spde", 0.95, 0.86, "better"),
        ("minutes", "spde", 1.0, 1.0, "not comparable"),
    ],
)
def test_verdicts(metric, method, ours, published, expected):
    assert verdict(metric, method, ours, published) == expected


def judged(study, dataset, rows, **options):
    scores = pd.DataFrame([(dataset, *row) for row in rows], columns=comparison.SCORE_COLUMNS)
    published = comparison.read_published(ROOT / "config" / "published" / f"{study}.csv")
    return comparison.compare(plan_study(config(), study, **options), scores, published)


def test_each_cell_meets_its_own_published_value():
    rows = [("nngp", "main", "rmse", 1.65), ("nngp", "main", "mae", 9), ("vecchia", "main", "mae", 1)]
    rows += [
        ("nngp", "main", "minutes", 2.06),
        ("partition", "main", "cvg", 0.95),
        ("partition", "as_run", "cvg", 0.86),
    ]
    table = judged("heaton", "satellite", rows)
    assert list(table["verdict"]) == ["reproduced", "worse", *["not comparable"] * 2, "better", "reproduced"]
    assert table["published"][0] == 1.64
    assert table["note"][1:].all()


@pytest.mark.parametrize(
    ("dataset", "options", "expected", "note"),
    [
        ("region2", {"has_airs_zip": True}, "reproduced", ""),
        ("region2", {}, "not comparable", "STAND-IN"),
        ("demo_region2", {"demo": True, "has_airs_zip": True}, "not comparable", "DEMO"),
    ],
)
def test_other_data_than_the_papers_are_not_comparable(dataset, options, expected, note):
    (row,) = judged("bradley", dataset, [("frk", "main", "rste", 3.0067)], **options).itertuples()
    assert row.verdict == expected
    assert (row.published == 3.0067) == ("demo" not in options)
    assert note in row.note
