"""Set-up picks an interpreter that has wheels, and the pins resolve where the manual says they do."""

import itertools
import os
import shutil
import subprocess
import sys

import pytest
from project import ROOT

# Runs set-up's own questions as another Python would, and only pretends to install.
FAKE = """
import os, pathlib, platform, shutil, sys
me, sys.executable, arguments = os.path.realpath(sys.argv[1]), sys.argv[1], sys.argv[2:]
version, macos, machine = pathlib.Path(me + ".is").read_text().split(",")
if arguments[0] == "-c":
    sys.version_info = (*map(int, version.split(".")), 0)
    platform.mac_ver, platform.machine = lambda: (macos, ("", "", ""), machine), lambda: machine
    exec(arguments[1])
elif arguments[0] == "--version":
    print("Python", version)
elif arguments[1] == "venv":
    shutil.rmtree(".venv", ignore_errors=True)
    os.makedirs(".venv/bin")
    os.symlink(me, ".venv/bin/python")
elif "-e" in arguments:
    print("installed with", version)
    sys.exit("NO_WHEELS" in os.environ)
"""
PLATFORMS = [
    *itertools.product(["x86_64", "aarch64"], [""]),
    *itertools.product(["x86_64", "aarch64"], ["13.0", "14.0", "15.0"]),
]
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]


def has_wheels(machine, macos, python, extra=None):
    """The table of docs/install.md."""
    if python == "3.14" or (
        python == "3.13" and (macos == "13.0" or (machine, macos) == ("aarch64", "14.0"))
    ):
        return False
    return (machine, macos, extra) not in {("aarch64", "13.0", "raster"), ("aarch64", "", "gpboost")}


class Computer:
    """A checkout, and a PATH with no Python but the fakes."""

    def __init__(self, folder):
        self.checkout, self.bin = folder / "my checkout", folder / "my bin"
        self.checkout.mkdir()
        self.bin.mkdir()
        (self.bin / "fake.py").write_text(FAKE)
        for name in ("pyproject.toml", "requirements.txt"):
            (self.checkout / name).touch()
        for tool in ("bash", "cat", "cksum", "touch", "tr"):
            (self.bin / tool).symlink_to(shutil.which(tool))

    def add(self, name, version, macos="", machine="x86_64"):
        (self.bin / f"{name}.is").write_text(f"{version},{macos},{machine}")
        path = self.bin / name
        path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{self.bin}/fake.py" "$0" "$@"\n')
        path.chmod(0o755)
        return str(path)

    def run(self, command="set_up .", succeeds=True, **variables):
        done = subprocess.run(
            ["bash", "-c", f'set -euo pipefail; source "$0"; {command}', ROOT / "workflow/setup.sh"],
            cwd=self.checkout,
            env={"PATH": str(self.bin), **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout


@pytest.fixture
def computer(tmp_path):
    return Computer(tmp_path)


@pytest.mark.parametrize(("machine", "macos"), PLATFORMS)
def test_set_up_knows_which_interpreters_have_wheels(computer, machine, macos):
    for python in PYTHONS:
        computer.add("python3", python, macos, machine)
        expected = "wheels" if has_wheels(machine, macos, python) else "compiler"
        assert computer.run("support python3").strip() == expected, python


@pytest.mark.parametrize(
    ("default", "macos", "chosen"),
    [("3.11", "", "3.11"), ("3.14", "", "3.13"), ("3.9", "26.1", "3.13"), ("3.13", "14.7.1", "3.12")],
)
def test_python3_is_taken_only_if_it_has_wheels(computer, default, macos, chosen):
    for name, version in {"python3": default, "python3.13": "3.13", "python3.12": "3.12"}.items():
        computer.add(name, version, macos, "arm64")
    assert f"installed with {chosen}" in computer.run()
    assert computer.run() == ""


@pytest.mark.parametrize("version", ["3.10", "3.14", None])
def test_with_no_suitable_python_the_error_says_what_to_get(computer, version):
    if version:
        computer.add("python3", version)
    printed = computer.run(succeeds=False)
    assert "3.11, 3.12 or 3.13" in printed and "PYTHON" in printed and (version or "missing") in printed
    assert not (computer.checkout / ".venv").exists()


def test_the_variable_wins_over_the_path_and_over_a_finished_install(computer):
    computer.add("python3", "3.11")
    computer.run()
    mine = computer.add("mine", "3.12")
    assert "installed with 3.12" in computer.run(PYTHON=mine)
    assert computer.run(PYTHON=mine) == computer.run(PYTHON=".venv/bin/python") == computer.run() == ""


@pytest.mark.parametrize("name", ["absent", "old"])
def test_a_variable_that_cannot_serve_is_an_error_and_harms_nothing(computer, name):
    computer.add("python3", "3.11")
    computer.add("old", "3.10")
    computer.run()
    assert f"PYTHON is {name}" in computer.run(succeeds=False, PYTHON=name)
    assert computer.run() == ""


def test_a_python_without_wheels_can_be_asked_for_and_its_finished_install_is_kept(computer):
    computer.add("python3", "3.12")
    printed = computer.run(PYTHON=computer.add("new", "3.14"))
    assert "need a compiler" in printed and "installed with 3.14" in printed
    assert computer.run() == ""


def test_a_failed_install_by_a_python_without_wheels_is_replaced(computer):
    computer.add("python3", "3.14")
    assert "docs/install.md" in computer.run(succeeds=False, PYTHON="python3", NO_WHEELS="1")
    computer.add("python3.12", "3.12")
    printed = computer.run()
    assert "Replacing .venv" in printed and "installed with 3.12" in printed


def test_new_pins_keep_a_good_venv_and_a_lost_interpreter_does_not(computer):
    computer.add("python3.12", "3.12")
    computer.run()
    computer.add("python3", "3.13")
    (computer.checkout / "requirements.txt").write_text("other pins")
    assert computer.run() == "Installing into .venv\ninstalled with 3.12\n"
    (computer.bin / "python3.12").unlink()
    assert "installed with 3.13" in computer.run()


def uv_compile(machine, macos, python, *arguments, text=None):
    target = f"{machine}-apple-darwin" if macos else f"{machine}-manylinux_2_28"
    options = ["--quiet", "--no-header", "--no-annotate", "--python", sys.executable]
    options += ["--python-platform", target, "--python-version", python]
    return subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", *options, *arguments],
        cwd=ROOT,
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {}),
        input=text,
        capture_output=True,
        text=True,
    )


@pytest.mark.slow
@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize(("machine", "macos"), PLATFORMS)
@pytest.mark.parametrize("pins", [["-c", "requirements.txt"], []], ids=["pinned", "unpinned"])
def test_what_an_installer_picks_has_wheels_where_the_manual_says(pins, machine, macos, python):
    """Needs the package index. Installers pick versions with or without wheels, so that is asked second."""
    for extra in (
        [None, "dev", "slurm", "raster", "vector", "excel", "tutorials", "gpboost"]
        if has_wheels(machine, macos, python)
        else [None]
    ):
        picked = uv_compile(
            machine, macos, python, "pyproject.toml", *pins, *(["--extra", extra] if extra else [])
        )
        assert picked.returncode == 0, picked.stderr
        # connection-pool has no wheel at all, but is pure Python.
        wheels_only = ["--no-deps", "--only-binary", ":all:", "--no-binary", "connection-pool"]
        done = uv_compile(machine, macos, python, "-", *wheels_only, text=picked.stdout)
        expected = has_wheels(machine, macos, python, extra)
        assert (done.returncode == 0) == expected, (extra, done.stderr)
        assert expected or "no usable wheels" in " ".join(done.stderr.split())
