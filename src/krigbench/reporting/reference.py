"""The reference to methods and settings, made from the classes themselves.

`python -m krigbench.reporting.reference > docs/methods.md` writes the page.
"""

import inspect
import json
import re
from collections.abc import Collection
from typing import Any

from krigbench.registry import method_class, method_names
from krigbench.settings import Settings

INTRODUCTION = """\
# Methods and settings

<!-- Written by `python -m krigbench.reporting.reference > docs/methods.md`. -->

Pass settings as `krigbench.method(name, key=value)`, or under `settings:` in a study. Every method runs with
none. Each method's notebook gives its equations, cost, failures and departures from the paper.
"""


def describe(name: str) -> str:
    """The first paragraph of the method's docstring."""
    return " ".join((inspect.getdoc(method_class(name)) or "").split("\n\n")[0].split())


def abilities(name: str) -> dict[str, str]:
    kind = method_class(name)
    return {
        "Data": "grid" if kind.needs_grid else "any",
        "Sphere": "yes" if kind.supports_sphere else "no" if kind.needs_grid else "projects",
        "Covariates": "yes" if kind.supports_covariates else "no",
        "Spread": "sd, latent_sd" if kind.has_latent_sd else "sd" if kind.has_sd else "none",
    }


def settings_table(settings: type[Settings], leave_out: Collection[str] = ()) -> str:
    schema = settings.model_json_schema()
    lines = ["| Setting | Type | Default | Meaning |", "|:--|:--|:--|:--|"]
    for key, field in settings.model_fields.items():
        if key not in leave_out:
            meaning = re.sub(r"([|*])(?=[^`]*(?:`[^`]*`[^`]*)*$)", r"\\\1", field.description or "")
            kind = _type_of(schema["properties"][key], schema.get("$defs", {}))
            lines.append(
                f"| `{key}` | {kind} | `{field.get_default(call_default_factory=True)!r}` | {meaning} |"
            )
    return "\n".join(lines) + "\n"


def reference_page() -> str:
    names = method_names()
    columns = list(abilities(names[0]))
    overview = [f"| Method | {' | '.join(columns)} |", "|:--" * (len(columns) + 1) + "|"]
    overview += [f"| [`{name}`](#{name}) | {' | '.join(abilities(name).values())} |" for name in names]
    parts = [
        INTRODUCTION,
        "\n".join(overview) + "\n",
        "## Settings of every method\n",
        settings_table(Settings),
    ]
    for name in names:
        settings = method_class(name).settings_type
        common = [
            key
            for key, field in Settings.model_fields.items()
            if repr(field) == repr(settings.model_fields[key])
        ]
        parts += [f"## {name}\n", f"{describe(name)}\n", settings_table(settings, common)]
    return "\n".join(parts)


def _type_of(schema: dict[str, Any], definitions: dict[str, Any]) -> str:
    if "$ref" in schema:
        return _type_of(definitions[schema["$ref"].rsplit("/", 1)[1]], definitions)
    if "anyOf" in schema:
        return " or ".join(
            _type_of(part, definitions) for part in schema["anyOf"] if part.get("type") != "null"
        )
    if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return ", ".join(f"`{json.dumps(choice)}`" for choice in choices)
    if "prefixItems" in schema:
        return f"({', '.join(_type_of(part, definitions) for part in schema['prefixItems'])})"
    if "properties" in schema:
        return f"mapping of {', '.join(f'`{key}`' for key in schema['properties'])}"
    if schema.get("type") == "array":
        return f"list of {_type_of(schema['items'], definitions)}"
    return str(schema.get("type", "any"))


if __name__ == "__main__":
    print(reference_page(), end="")
