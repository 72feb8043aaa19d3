"""The files that a page of the docs shows, each under its name."""

import re


def shown_files(page):
    return dict(re.findall(r"(?ms)^`([\w/.]+)`:\n\n```\w+\n(.*?)^```$", page.read_text(encoding="utf-8")))


def write(folder, files, *names):
    for name in names or files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(files[name], encoding="utf-8")
