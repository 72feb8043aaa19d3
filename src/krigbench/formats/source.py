"""A file that a user names: where its bytes are once it is unpacked, and which part of it is meant."""

import importlib
import re
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from krigbench import memory
from krigbench.errors import InputError
from krigbench.formats import names

# Copies of a text file that exist at once while it is read.
TEXT_COPIES = 8
COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
ZIP = b"PK\x03\x04"
# Files that belong to another of the same name.
COMPANIONS = (
    *(".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".xml", ".aux", ".ovr"),
    *(".msk", ".hdr", ".stx", ".tfw", ".pgw", ".jgw", ".wld", ".gri", ".sgrd", ".mgrd", ".rdc"),
)
PAPERWORK = re.compile(r"(read_?me|licen[cs]e|citation|metadata).*|.*\.(pdf|md|html?|docx?)", re.IGNORECASE)
WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
ZIPPED_FORMATS = {"doc.kml": "KMZ", "word/document.xml": "a Word document", "Index/Document.iwa": "Numbers"}
MOST_WRAPPINGS = 3


class Scratch:
    """A temporary folder, which lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="krigbench-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(frozen=True)
class Source:
    """`name` is what the user wrote, and `part` is the sheet, layer or variable of a name like FILE:PART."""

    name: Path
    file: Path
    part: str | None = None
    scratch: Scratch | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return str(self.name)

    def start(self, size: int = 2000) -> bytes:
        with self.file.open("rb") as file:
            return file.read(size)

    def damaged(self) -> InputError:
        return InputError(f"{self} is damaged or cut short; copy or export it again")

    def choose(self, parts: Sequence[str], kind: str, likely: Sequence[str] = ()) -> str:
        """The part that the user named, else the only one, else the only `likely` one."""
        if self.part is not None:
            return names.find(self.name, parts, self.part, "the name after the colon", kind)
        if len(among := likely or parts) == 1:
            return among[0]
        if not among:
            raise InputError(f"{self} holds no {kind} of data; check how it was exported")
        raise InputError(f"{self} has the {kind}s {names.listing(among)}; name one, as in {self}:{among[0]}")


def locate(name: str | Path) -> Source:
    """The file of a name, which may end in :PART. It need not exist."""
    path, text = Path(name), str(name)
    if not path.exists():
        for colon in re.finditer(":", text):
            if (file := Path(text[: colon.start()])).is_file():
                return Source(path, file, text[colon.end() :])
    return Source(path, path)


def files_of(name: str | Path) -> list[Path]:
    """The file, and those beside it that a reader may take as part of it."""
    file = locate(name).file
    if not file.is_file():
        return []
    endings = [ending for usual in (*COMPANIONS, ".aux.xml") for ending in (usual, usual.upper())]
    beside = [file.with_name(start + ending) for start in (file.stem, file.name) for ending in endings]
    return list(dict.fromkeys([file, *filter(Path.is_file, beside)]))


def open_source(name: str | Path) -> Source:
    """The file, unpacked if it is compressed or is a ZIP of one dataset."""
    source = locate(name)
    if source.file.is_dir():
        kind = {".gdb": "a file geodatabase", ".zarr": "a Zarr store"}.get(source.file.suffix, "a folder")
        raise InputError(f"{name} is {kind}, not a file; give a file such as a CSV, GeoPackage or NetCDF")
    if not source.file.is_file():
        problem = "is not a file" if source.file.exists() else "does not exist"
        raise InputError(f"{name} {problem}; give the path of a table, a file of points or a raster")
    for _ in range(MOST_WRAPPINGS):
        start = source.start(10)
        if module := next((module for mark, module in COMPRESSIONS.items() if re.match(mark, start)), None):
            source = _decompressed(source, module)
        elif start.startswith(ZIP) and (member := _unzipped(source)):
            source = member
        else:
            return source
    raise InputError(f"{name} holds archives within archives; unpack it")


def _most_bytes() -> float:
    return 0.8 * memory.machine_bytes() / TEXT_COPIES


def _too_large(source: Source) -> InputError:
    return InputError(
        f"{source} unpacks to more than {_most_bytes() / 1e6:,.0f} MB, which is the limit for this "
        "machine's memory; unpack it yourself, and save a table as Parquet"
    )


@contextmanager
def _unpacking(source: Source) -> Iterator[Scratch]:
    import lzma
    import zipfile

    try:
        yield Scratch()
    except RuntimeError:
        raise InputError(f"{source} has a password or a rare compression; unpack it yourself") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if getattr(error, "errno", None):
            raise
        raise source.damaged() from None


def _copy(stream: IO[bytes], target: Path, source: Source) -> None:
    with stream, target.open("wb") as file:
        while piece := stream.read(2**20):
            if file.tell() + len(piece) > _most_bytes():
                raise _too_large(source)
            file.write(piece)


def _decompressed(source: Source, module: str) -> Source:
    with _unpacking(source) as scratch:
        target = scratch.path / (source.file.stem or "data")
        _copy(importlib.import_module(module).open(source.file), target, source)
        # As with the .prj beside grid.asc.gz.
        for ending in COMPANIONS:
            if (beside := source.file.with_name(target.stem + ending)).is_file():
                shutil.copyfile(beside, scratch.path / beside.name)
    return replace(source, file=target, scratch=scratch)


def _unzipped(source: Source) -> Source | None:
    """The dataset in a ZIP, or `None` for a workbook, which is a ZIP too."""
    import zipfile

    with _unpacking(source) as scratch, zipfile.ZipFile(source.file) as archive:
        members: dict[str, Any] = {
            member.filename: member
            for member in archive.infolist()
            if not member.is_dir() and not re.search(r"(^|/)(__MACOSX|\.[^./])", member.filename)
        }
        if sum(member.file_size for member in members.values()) > _most_bytes():
            raise _too_large(source)
        if members.keys() & WORKBOOK_MEMBERS:
            return None
        if known := members.keys() & ZIPPED_FORMATS:
            kind = ZIPPED_FORMATS[known.pop()]
            raise InputError(
                f"{source} is {kind}, which krigbench does not read; save it as CSV or GeoPackage"
            )
        datasets = [name for name in members if not name.lower().endswith(COMPANIONS)]
        likely = [name for name in datasets if not PAPERWORK.fullmatch(Path(name).name)]
        # With a single dataset, a part is one of that dataset's.
        passed_on = len(likely) == 1 and source.part not in datasets
        chosen = Path(likely[0] if passed_on else source.choose(datasets, "file", likely))
        for name, member in members.items():
            # Only the last piece of a member's name is used, so none can lie outside the folder.
            if Path(name).parent == chosen.parent and Path(name).name.startswith(chosen.stem):
                _copy(archive.open(member), scratch.path / Path(name).name, source)
    return Source(source.name, scratch.path / chosen.name, source.part if passed_on else None, scratch)
