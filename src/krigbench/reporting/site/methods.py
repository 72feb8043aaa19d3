"""A method's page: its notebook, its scores in the studies, and its settings."""

from pathlib import Path

from krigbench.atomic import write_text
from krigbench.registry import method_class, method_names
from krigbench.reporting.markup import markdown_text
from krigbench.reporting.pages import copy_notebook
from krigbench.reporting.reference import describe, settings_table
from krigbench.reporting.results import StudyResults
from krigbench.reporting.tables import ComparisonTable


def method_link(name: str, folder: str = "methods") -> str:
    return f"[`{name}`]({folder}/{name}.md)"


def write_method_page(folder: Path, name: str, notebooks: Path, studies: list[StudyResults]) -> None:
    """A user's method may have no notebook, and an outside program has no class either."""
    in_library = name in method_names()
    if (notebook := notebooks / f"{name}.md").exists():
        parts = [copy_notebook(notebook, folder)]
    elif in_library:
        parts = [
            f"# {markdown_text(method_class(name).title)}",
            describe(name),
            "No notebook was run for it.",
        ]
    else:
        parts = [f"# {markdown_text(name)}", "An outside program, which a rule of the workflow runs."]
    ran = [results for results in studies if name in results.plan.methods]
    if tables := [table for results in ran if (table := _scores(results, name))]:
        key = "The guide [explains the scores](../guide.md#reading-the-scores)."
        parts += ["## In the studies", key, *tables]
    if in_library:
        usage = f'Pass any of these as `krigbench.method("{name}", key=value)`. None is required.'
        parts += ["## Settings", usage, settings_table(method_class(name).settings_type)]
    write_text(folder / f"{name}.md", "\n\n".join(parts))


def _scores(results: StudyResults, name: str) -> str:
    """The method's rows of the first two tables that it is in."""
    cells = results.own_comparison.query("method == @name")
    if cells.empty:
        return ""
    plan = results.plan
    names = cells["table"].unique()
    scores = results.scores[results.scores["method"] == name]
    tables = [ComparisonTable(plan, cells, table, scores).markdown() for table in names[:2]]
    more = "Its other scores and its rivals are" if len(names) > 2 else "Its rivals are"
    link = f"{more} on [the study's page](../{plan.name}/README.md)."
    return "\n\n".join([f"### {markdown_text(plan.title)}", *tables, link])
