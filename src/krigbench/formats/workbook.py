"""Reads Excel and OpenDocument workbooks. A sheet is taken as text, by the rules for titles and totals."""

import csv
import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from krigbench.errors import InputError
from krigbench.formats.delimited import table_in
from krigbench.formats.dimension import labels_of
from krigbench.formats.headers import HEADER_WITHIN, names_places
from krigbench.formats.layout import Layout
from krigbench.formats.source import Source
from krigbench.formats.table import Table


def read_workbook(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """The sheet that the user named, or else the only one with coordinates."""
    mark = "," if layouts[0].decimal == "comma" else "."
    try:
        # Given the open file, the library goes by its content and not by its suffix.
        with source.file.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            about.name: book.get_sheet_by_name(about.name)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }
    except PasswordError:
        raise InputError(f"{source} has a password; save it without one") from None
    except CalamineError:
        raise InputError(
            f"{source} is damaged, or is not a workbook; save it again as .xlsx or CSV"
        ) from None
    filled = [name for name, sheet in sheets.items() if sheet.height]
    likely = []
    for name in filled if len(filled) > 1 else ():
        with suppress(InputError):
            if names_places(source.name, _text(sheets[name], mark, HEADER_WITHIN).split("\n"), layouts):
                likely.append(name)
    sheet = sheets[source.choose(list(sheets), "sheet", likely or filled)]
    return replace(table_in(source.name, _text(sheet, mark), layouts, as_sites, ","), counted="row")


def _text(sheet: Any, mark: str, rows: int | None = None) -> str:
    """A line for each row, so that errors give the sheet's own row numbers."""

    def written(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", mark)
        return " ".join(labels_of([cell])[0].split())

    text = io.StringIO()
    cells = sheet.to_python(skip_empty_area=False, nrows=rows)
    csv.writer(text, lineterminator="\n").writerows(map(written, row) for row in cells)
    return text.getvalue()
