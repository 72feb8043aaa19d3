"""Reads one YAML file of the config, and says in a line what is wrong with it."""

import codecs
import re
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from krigbench.errors import InputError

# UTF-32's marks come first, since one of them starts with UTF-16's.
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class _Strict(yaml.constructor.SafeConstructor):
    """Plain YAML lets the second of two equal keys silently replace the first."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Loader(_Strict, yaml.SafeLoader):
    pass


class _FastLoader(_Strict, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Ten times as fast, but its errors say less."""


# YAML 1.1 takes 1e-5 for text, because it has no decimal point.
for _loader in (_Loader, _FastLoader):
    _loader.add_implicit_resolver(
        "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
    )


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's `key: value` entries. An empty file has none."""
    # Text pasted from a web page brings no-break spaces, which YAML takes for neither indent nor separator.
    text = re.sub(r"(?m)(^[ \xa0-]*|[:,])\xa0+", lambda gap: gap[0].replace("\xa0", " "), _read_text(path))
    try:
        entries = _load(text)
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"cannot read {path}{_explain(error, text)}") from None
    if not isinstance(entries, dict | None):
        raise InputError(f"cannot read {path}: it should hold lines of 'key: value', with a space after ':'")
    return entries or {}


def _load(text: str) -> Any:
    with suppress(yaml.YAMLError):
        return yaml.load(text, _FastLoader)
    return yaml.load(text, _Loader)


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
        encoding = next((name for name, marks in MARKS.items() if content.startswith(marks)), "utf-8-sig")
        return re.sub(r"\r\n?", "\n", content.decode(encoding))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"cannot read {path}, line {line}: the text is not UTF-8; save it as UTF-8"
        ) from None


def _explain(error: Exception, text: str) -> str:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return f", line {line}: it holds a control character; save it as plain UTF-8 text"
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f": {' '.join(str(error).split())}"
    problem, number = str(error.problem), error.problem_mark.line + 1
    if r"'\t'" in problem:
        problem = "YAML allows no tab here; use spaces"
    elif problem.startswith("mapping values"):
        problem += "; check the indent, and quote any text that holds ': '"
    elif error.context_mark and error.context_mark.line + 1 != number:
        problem += f", {error.context} from line {error.context_mark.line + 1}"
    return f", line {number}: {problem}"
