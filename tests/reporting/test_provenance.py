import shutil

import pytest
from project import ROOT, config

from krigbench.data.files import write_record
from krigbench.fingerprint import code_hash
from krigbench.registry import method
from krigbench.reporting.provenance import foundations, reasons_stale, stale_report
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config


def published(study, source=None):
    """The provenance that today's code and config would publish, without the fitting."""
    source = source or config()
    plan, fits = plan_study(source, study), {}
    for run in plan.own_runs:
        filled = dict.fromkeys(("variance", "range", "nugget"), 2.0) if run.fixed_from else {}
        filled |= {run.noise_setting: 1.0} if run.noise_setting else {}
        settings = method(run.method, **run.settings).settings.model_dump(mode="json") | filled
        record = {"settings": settings, "code_hash": code_hash(f"krigbench.methods.{run.method}")}
        fits |= {f"{name}/{run.method}/{run.variant}": record for name in run.instances}
    about = {"study": study, "label": plan.label, "replicates": plan.replicates}
    return about | foundations(source, plan) | {"fits": fits}


def edited(folder, file, old, new):
    shutil.copytree(ROOT / "config", folder / "config")
    path = folder / "config" / file
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return load_config(folder / "config")


def test_studies_just_published_are_current_even_with_few_replicates(tmp_path):
    short = load_config(ROOT / "config", {"replicates": 2})
    for study in short.studies.keys() - {"shin"}:
        write_record(tmp_path / study / "provenance.json", published(study, short))
    assert stale_report(config(), tmp_path).splitlines() == [
        f"{study}: {'not published' if study == 'shin' else 'current'}" for study in short.studies
    ]


@pytest.mark.parametrize(
    ("study", "file", "old", "new", "reason"),
    [
        (
            "shin",
            "studies/shin.yaml",
            "neighbors: 15",
            "neighbors: 9",
            "the settings of nngp/main changed: neighbors",
        ),
        (
            "shin",
            "studies/shin.yaml",
            "\nruns:\n",
            "\nruns:\n  - method: edw\n",
            "runs added: satellite/edw/main",
        ),
        (
            "shin",
            "studies/shin.yaml",
            "variant: gap_omitted",
            "variant: b",
            "runs dropped: satellite/frk/gap_omitted",
        ),
        (
            "shin",
            "studies/shin.yaml",
            "method: nngp\n",
            "method: nngp\n    score_sd: latent_sd\n",
            "run satellite/nngp/main changed: scoring",
        ),
        (
            "shin",
            "datasets.yaml",
            "\nsatellite: &satellite\n",
            "\nsatellite: &satellite\n  mask: turned\n",
            "dataset satellite changed: mask",
        ),
        (
            "shin",
            "sources.yaml",
            config().sources["AllSatelliteTemps.RData"].sha256,
            "a" * 64,
            "dataset satellite changed: checksums",
        ),
        (
            "kryging",
            "studies/heaton.yaml",
            "neighbors: 15",
            "neighbors: 9",
            "run satellite/nngp/main changed: settings",
        ),
        (
            "rbk",
            "studies/rbk.yaml",
            " observations: ",
            " observations: 1",
            "the design changed: observations",
        ),
    ],
)
def test_an_edit_to_the_config_is_named(tmp_path, study, file, old, new, reason):
    assert reason in reasons_stale(edited(tmp_path, file, old, new), published(study))


def test_changed_code_is_named_in_the_report(tmp_path):
    provenance = published("shin")
    provenance["fits"]["satellite/spde/main"]["code_hash"] = provenance["code_hashes"]["scores"] = "earlier"
    write_record(tmp_path / "shin" / "provenance.json", provenance)
    reasons = "shin: stale\n  the code of spde changed\n  the code changed that makes the scores"
    assert reasons in stale_report(config(), tmp_path)


def test_what_cannot_be_checked_is_not_called_current():
    provenance = published("shin")
    assert reasons_stale(config(), provenance | {"study": "gone"}) == ["it is no longer in the config"]
    del provenance["datasets"]
    assert reasons_stale(config(), provenance) == ["its provenance lacks datasets"]
