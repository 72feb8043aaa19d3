"""No code outside a study's own files needs that study."""

import ast
import re
import shutil

import pytest
from project import ROOT, config, snakemake
from running import copy_checkout

import krigbench
from krigbench.reporting.site.checks import site_problems

PACKAGE = ROOT / "src/krigbench"
STUDIES = list(config().studies)
OWN_FILES = [
    "config/studies/{}.yaml",
    "config/published/{}.csv",
    "workflow/rules/{}.smk",
    "notebooks/studies/{}.py",
]


def without(folder, *studies):
    project = copy_checkout(folder)
    for study in studies:
        shutil.rmtree(project / "src/krigbench/papers" / study)
        for path in OWN_FILES:
            (project / path.format(study)).unlink(missing_ok=True)
    return project


def mentions(source):
    """The studies whose folder the code reaches into, or whose name it holds as text."""
    texts = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
    # These are also methods, or a kind of dataset that several studies share.
    named = {str(text).split("/")[0] for text in texts} - {*krigbench.method_names(), "heaton"}
    return (named | set(re.findall(r"krigbench\.papers(?:\.| import )(\w+)", source))) & set(STUDIES)


def test_a_study_is_named_only_in_its_own_folder_and_the_table_of_aliases():
    assert mentions('from krigbench.papers import rbk\npath = "beyond/figures"') == {"rbk", "beyond"}
    found = {
        (path.name, study)
        for path in [*PACKAGE.rglob("*.py"), *ROOT.glob("workflow/scripts/*.py")]
        for study in mentions(path.read_text(encoding="utf-8"))
        if not path.is_relative_to(PACKAGE / "papers" / study) and path.name != "aliases.py"
    }
    assert found == set()


@pytest.mark.parametrize("kept", STUDIES)
def test_each_study_is_planned_with_all_the_others_deleted(tmp_path, kept):
    project = without(tmp_path, *(study for study in STUDIES if study != kept))
    printed = snakemake(project, "all", "demo", "-nq", "rules", "--config", "replicates=1", project=project)
    assert re.findall(r"(?m)^figures_(\w+)", printed)[0:1] == [kept] and "whole_site" in printed


@pytest.mark.xdist_group("vecchia")
def test_the_study_that_borrows_most_reaches_the_site_with_all_the_others_deleted(tmp_path):
    project = without(tmp_path, *(study for study in STUDIES if study != "beyond"))
    snakemake(project, "demo", "--config", "methods=vecchia", project=project)
    assert site_problems(project / "results/demo/site") == []
    assert (project / "results/demo/site/beyond/index.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize("deleted", STUDIES)
def test_the_demo_runs_without_any_one_study(tmp_path, deleted):
    project = without(tmp_path, deleted)
    snakemake(project, "demo", "--config", "methods=frk,rbk,vecchia", project=project)
    assert site_problems(site := project / "results/demo/site") == []
    assert {study for study in STUDIES if (site / study).exists()} == set(STUDIES) - {deleted}
