"""A program written against a release keeps working. workflow/test_dag.py holds us to the result paths."""

import importlib

import pytest
from project import snakemake
from release import surface
from releases import each_release, promised


def accepts_every_call(then, now):
    """The old arguments keep their names, places and defaults, and the new ones are optional."""
    by_position = [name for name in then if name[0] != "*"]
    kept = [name.rstrip("=") for name in now[: len(by_position)]] == [n.rstrip("=") for n in by_position]
    old, new = (
        {name.strip("*="): name.endswith("=") or name[:2] in {"**", ".."} for name in side}
        for side in (then, now)
    )
    return kept and old.keys() <= new.keys() and all(new[name] or old.get(name) is False for name in new)


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        ("a b= *c= *d=", True),
        ("a= b= c=", True),
        ("b= a= *c=", False),
        ("a b *c=", False),
        ("a *b= *c=", False),
        ("a b=", False),
        ("a b= *c= *d", False),
    ],
)
def test_a_broken_signature_is_caught(now, accepted):
    assert accepts_every_call(["a", "b=", "*c="], now.split()) == accepted


@each_release
def test_every_name_that_was_shown_takes_the_same_calls(release):
    broken = []
    for name, then in promised(release, "names").items():
        now = surface.members(surface.resolve(name))
        broken += [
            f"{name} {key}" for key in then if key not in now or not accepts_every_call(then[key], now[key])
        ]
    assert broken == []


@each_release
def test_every_module_can_be_imported(release):
    assert all(map(importlib.import_module, promised(release, "modules")))


@each_release
@pytest.mark.parametrize("part", ["flags", "config_keys", "settings"])
def test_every_flag_key_and_setting_is_still_there(release, part):
    assert set(promised(release, part)) - set(getattr(surface, part)()) == set()


@each_release
def test_every_target_and_rule_is_still_there(release, tmp_path):
    assert set(promised(release, "rules")) - set(snakemake(tmp_path, "--list-rules").split()) == set()
