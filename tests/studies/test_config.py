import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from project import ROOT, config, snakemake
from scipy.spatial import cKDTree

from krigbench import InputError
from krigbench.data.files import write_table
from krigbench.methods.tapering.settings import TaperingSettings
from krigbench.studies.expand import plan_study
from krigbench.studies.load import load_config
from krigbench.studies.sizing import GRID_ENTRIES, tapered_row_entries
from krigbench.studies.yaml_file import read_yaml


@pytest.mark.parametrize(
    ("file", "addition", "cause"),
    [
        ("config.yaml", "studys: []", "did you mean 'studies'"),
        ("config.yaml", "methods: []", "'methods' is given twice"),
        ("config.yaml", "more: [", "cannot read .*config.yaml"),
        ("datasets.yaml", "  colour: red", "unknown setting 'colour'"),
        ("datasets.yaml", "mine: {kind: File}", "mine: unknown kind 'File'; did you mean 'file'"),
        ("datasets.yaml", "mine: {title: Mine}", "mine lacks a kind"),
        ("studies/shin.yaml", "\t- {method: nngp}", r"shin.yaml, line \d+: YAML allows no tab"),
        ("studies/shin.yaml", "  - {method: Vecchia}", "did you mean 'vecchia'"),
        ("studies/shin.yaml", "datasets: {bcef: {kind: file, path: a.csv}}", "already has another 'bcef'"),
        (
            "studies/mine.yaml",
            "{title: T, runs: [], tables: {a: {title: A, datasets: [], from_study: heton}}}",
            "did you mean 'heaton'",
        ),
        ("studies/demo.yaml", "title: Mine", "'demo' has another use"),
        ("studies/My study.yml", "title: Mine", "My study.yml: a study's name"),
        ("studies/list.yaml", "- nngp", "list.yaml: it should hold lines of 'key: value'"),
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
    with pytest.raises(InputError, match=cause) as caught:
        plan_study(load_config(tmp_path), "shin")
    assert "\n" not in str(caught.value)


def test_a_users_folder_is_laid_over_the_projects(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "config.yaml").write_text("replicates: 3\nmethods:\n")
    (tmp_path / "studies/._shin.yaml").write_bytes(b"\0\5")
    (tmp_path / "studies/shin.yml").write_text("runs: [{method: edw}, {method: nngp}]")
    mine = "{kind: elevation, title: Mine, units: m, shape: [9, 9], stride: 1, seed: 0}"
    (tmp_path / "datasets.yaml").write_text(f"mine: {mine}")
    laid, shipped = load_config(ROOT / "config", own=tmp_path), config()
    assert (laid.options.replicates, laid.options.studies) == (3, shipped.options.studies)
    assert set(laid.datasets) == {"mine", *shipped.datasets}
    runs = laid.studies["shin"].runs
    assert len(runs) == len(shipped.studies["shin"].runs) + 1
    assert [run.settings for run in runs if run.method == "nngp"] == [{}]

    (tmp_path / "datasets.yaml").write_text(f"satellite: {mine}")
    with pytest.raises(InputError, match="already has another 'satellite'"):
        load_config(ROOT / "config", own=tmp_path)


def test_a_misspelt_argument_is_not_taken_for_supplied_data():
    with pytest.raises(TypeError, match="'dmo'"):
        plan_study(config(), "shin", dmo=True)


def test_new_settings_for_our_own_form_of_a_method_leave_it_uncounted(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/kryging.yaml").write_text("runs: [{method: kryging, sweep: {order: [50]}}]")
    run = plan_study(load_config(ROOT / "config", own=tmp_path), "kryging").run(
        "grid100", "kryging", "main_order50"
    )
    assert run.counts_as == "nothing" and "ours" in run.title


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    space=st.sampled_from([" ", "\xa0"]),
)
def test_yaml_is_read_however_it_was_saved(tmp_path_factory, encoding, newline, space):
    text = "units: °C\nruns:\n  - {a: 1e-5, b: 2}\n".replace("\n", newline).replace(" ", space)
    (path := tmp_path_factory.mktemp("yaml") / "a.yaml").write_bytes(text.encode(encoding))
    assert read_yaml(path) == {"units": "°C", "runs": [{"a": 1e-5, "b": 2}]}


def test_a_code_page_is_refused_with_its_line(tmp_path):
    (path := tmp_path / "a.yaml").write_bytes("title: T\nunits: °C".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        read_yaml(path)


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_tapering_is_sized_by_the_density_of_scattered_data(tmp_path, jitter):
    points = np.indices((80, 80)).reshape(2, -1) + jitter * np.random.default_rng(0).normal(size=(2, 6400))
    write_table(train := tmp_path / "train.parquet", {"x": points[0], "y": points[1]})
    entries = tapered_row_entries(train, 6400, TaperingSettings(taper_range=8))
    pairs = (tree := cKDTree(points.T)).count_neighbors(tree, 8)
    assert entries == (pytest.approx(pairs / 6400, rel=0.05) if jitter else GRID_ENTRIES)


def test_an_unknown_key_stops_the_workflow_before_any_job(tmp_path):
    printed = snakemake(tmp_path, "demo", "--config", "method=nngp", succeeds=False)
    assert "did you mean 'methods'" in printed
    assert "Traceback" not in printed
    assert not (tmp_path / "results").exists()
