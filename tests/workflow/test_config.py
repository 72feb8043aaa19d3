import shutil

import pytest
from project import ROOT, snakemake

from krigbench import InputError
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config


@pytest.mark.parametrize(
    ("file", "addition", "cause"),
    [
        ("config.yaml", "studys: []", "did you mean 'studies'"),
        ("config.yaml", "studies: []", "'studies' is given twice"),
        ("config.yaml", "more: [", "cannot read .*config.yaml"),
        ("datasets.yaml", "  colour: red", "demo_region3.*unknown setting 'colour'"),
        ("studies/shin.yaml", "  - {method: vechia}", "did you mean 'vecchia'"),
        ("studies/shin.yaml", "  - {method: vecchia, setings: {}}", "did you mean 'settings'"),
        ("studies/shin.yaml", "  - {method: vecchia, settings: {neighbours: 5}}", "did you mean 'neighbors'"),
        ("studies/shin.yaml", "  - {method: vecchia, datasets: [satelite]}", "did you mean 'satellite'"),
        ("studies/shin.yaml", "  - {method: vecchia, variant: ../x}", "variant: String should match"),
        ("studies/shin.yaml", "  - {method: nngp}", "satellite/nngp/main twice"),
        ("studies/shin.yaml", "  - {method: nngp, variant: b, rescore: a}", "no variant 'a'"),
    ],
)
def test_a_mistake_in_the_config_is_named(tmp_path, file, addition, cause):
    shutil.copytree(ROOT / "config", tmp_path, dirs_exist_ok=True)
    with (tmp_path / file).open("a") as opened:
        opened.write(f"{addition}\n")
    with pytest.raises(InputError, match=cause):
        plan_study(load_config(tmp_path), "shin")


def test_an_unknown_key_stops_the_workflow_before_any_job(tmp_path):
    printed = snakemake(tmp_path, "demo", "--config", "method=nngp", succeeds=False)
    assert "did you mean 'methods'" in printed
    assert "Traceback" not in printed
    assert not (tmp_path / "results").exists()
