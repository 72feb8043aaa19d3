"""What release/record.py kept of each release."""

import json
import zipfile
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).with_name("release").glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def promised(release, part):
    return json.loads((release / "interface.json").read_text(encoding="utf-8"))[part]


def unpack(release, folder):
    with zipfile.ZipFile(release / "stored.zip") as archive:
        archive.extractall(folder)
    return folder
