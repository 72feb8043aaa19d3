"""The API reference, from the signatures and docstrings of the public names."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

import krigbench
from krigbench.arrays import Floats, Ints
from krigbench.data.example import Example, example_field
from krigbench.evaluation import bootstrap, calibration, scores
from krigbench.reporting.reference import settings_table
from krigbench.reporting.site.methods import method_link

OPENING = """\
# API reference

```python
import krigbench

model = krigbench.method("vecchia", trend="linear").fit(coords, values)
prediction = model.predict(new_coords)
lower, upper = prediction.interval(0.95)
```

`Floats` and `Ints` are NumPy arrays. Each method's own settings are on its page: {methods}."""
HELPERS: list[Any] = [
    scores.score,
    bootstrap.rank,
    bootstrap.Ranking,
    calibration.coverage,
    example_field,
    Example,
]
# Private by their names, but what the author of a method writes.
HOOKS = (
    *("_fit", "_predict", "_leave_one_out", "_joint_errors", "_error_correlations", "_semivariances"),
    *("_saved_state", "_restore_state"),
)


def api_page() -> str:
    public = {f"krigbench.{name}": getattr(krigbench, name) for name in krigbench.__all__}
    classes = {name: item for name, item in public.items() if inspect.isclass(item)}
    errors = {name: item for name, item in classes.items() if issubclass(item, Exception)}
    sections = {
        "Functions": {name: item for name, item in public.items() if name not in classes},
        "Classes": {name: item for name, item in classes.items() if name not in errors},
        "What some methods add": dict(_additions()),
        "Errors and warnings": errors,
        "Scoring and examples": {f"{item.__module__}.{item.__name__}": item for item in HELPERS},
    }
    parts = [OPENING.format(methods=", ".join(map(method_link, krigbench.method_names())))]
    for title, items in sections.items():
        if items:
            parts += [f"## {title}", *(text for name, item in items.items() for text in _entry(name, item))]
    return "\n\n".join(parts) + "\n"


def _additions() -> Iterator[tuple[str, Callable[..., Any]]]:
    for name in krigbench.method_names():
        for key, member in inspect.getmembers(type(krigbench.method(name)), inspect.isfunction):
            if not key.startswith("_") and not hasattr(krigbench.Method, key) and member.__doc__:
                yield f"{name}.{key}", member


def _entry(name: str, item: Any) -> Iterator[str]:
    module, _, short = name.rpartition(".")
    imported = module.startswith("krigbench")
    yield f"### `{short if imported else name}`"
    if not inspect.isclass(item):
        yield from _function(name if imported else f"model.{short}", item)
        return
    bases = ", ".join(base.__name__ for base in item.__bases__ if issubclass(base, Exception))
    lines = [f"class {name}({bases})" if bases else f"class {name}"]
    if dataclasses.is_dataclass(item):
        lines += [f"    {field.name}: {_type(field.type)}" for field in dataclasses.fields(item)]
    yield _code("\n".join(lines))
    yield inspect.getdoc(item) or ""
    if issubclass(item, krigbench.Settings):
        yield settings_table(item)
        return
    # `Method` is written in parts, and its page shows them as one.
    owners = item.__mro__ if item is krigbench.Method else (item,)
    for key in sorted(dict.fromkeys(key for owner in owners for key in vars(owner)), key=HOOKS.__contains__):
        if (key in HOOKS or not key.startswith("_")) and inspect.isroutine(member := getattr(item, key)):
            yield f"#### `{short}.{key}`"
            yield from _function(key, member)


def _function(name: str, function: Callable[..., Any]) -> Iterator[str]:
    signature = inspect.signature(function)
    kept = [parameter for key, parameter in signature.parameters.items() if key != "self"]
    yield _code(name + _plain(str(signature.replace(parameters=kept))))
    yield inspect.getdoc(function) or ""


def _type(annotation: Any) -> str:
    return _plain(inspect.formatannotation(annotation))


def _plain(text: str) -> str:
    """Annotations as the source spells them, with no module paths."""
    for alias, kind in (("Floats", Floats), ("Ints", Ints)):
        text = text.replace(inspect.formatannotation(kind), alias)
    return re.sub(r"\b(?:[a-z_]+\.)+(?=[A-Za-z])", "", text)


def _code(text: str) -> str:
    return f"```python\n{text}\n```"
