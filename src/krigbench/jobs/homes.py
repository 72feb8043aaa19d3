"""Finds config, rules and notebooks in the project, and in the working folder, which has the same layout."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Homes:
    project: Path
    working: Path

    @property
    def folders(self) -> list[Path]:
        return [self.project] if self.project.samefile(self.working) else [self.project, self.working]

    def file(self, path: str) -> list[str]:
        """A list of the working folder's file at `path`, or else of the project's, or an empty one."""
        return [str(home / path) for home in self.folders if (home / path).is_file()][-1:]

    def rule_files(self, folder: str) -> dict[str, Path]:
        """A file in the working folder takes the place of the project's of the same name."""
        return {
            path.stem: path for home in self.folders for path in sorted((home / folder).glob("[a-z]*.smk"))
        }

    def published(self, study: str) -> list[str]:
        return self.file(f"config/published/{study}.csv")

    def notebook(self, kind: str, name: str) -> str:
        """`kind` is methods, studies or tutorials."""
        return (self.file(f"notebooks/{kind}/{name}.py") or self.file("notebooks/any_study.py"))[0]
