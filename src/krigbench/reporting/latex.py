"""A table as LaTeX that needs no package, cut to fit the page rather than shrunk."""

import re
from collections.abc import Iterator, Sequence

from krigbench.reporting.markup import latex_text

Rows = Sequence[Sequence[str]]

# Of the article class, in points and in lines of \footnotesize beneath a long caption.
LINE_WIDTH, PAGE_LINES = 345, 44
COLUMN_GAP = 6
# The widths of Computer Modern at 8 points, rounded up.
LETTER_WIDTHS = {r"[ .,()!:ilftjr-]": 3.0, r"[A-Z+±×<mw]": 6.5, r".": 4.4}


def latex_table(
    caption: str, header: Sequence[str], entries: Sequence[Rows], text_columns: int, grouped: bool = False
) -> str:
    """The rows of an entry stay together, and the `text_columns` are repeated in every piece.

    If `grouped`, the first of those becomes headings.
    """
    # LaTeX gives the table a number of its own.
    caption = re.sub(r"^Table (\w+): (.)(.*?)\.(?= |$)", _renumbered, caption)
    names, title = list(range(grouped, text_columns)), rf"\caption{{{latex_text(caption)}}}"
    lines = []
    for values in _column_sets([header, *(row for entry in entries for row in entry)], names):
        columns = [*names, *values]
        filled = [[first, *(row for row in rest if any(row[n] for n in values))] for first, *rest in entries]
        for page in _pages(filled):
            lines += [
                r"\begin{table}[htbp]\centering",
                title,
                rf"\medskip\footnotesize\setlength{{\tabcolsep}}{{{COLUMN_GAP // 2}pt}}",
                rf"\begin{{tabular}}{{{'l' * len(names)}{'r' * len(values)}}}",
                *(r"\hline", _line(header, columns), r"\hline", *_body(page, columns, grouped), r"\hline"),
                r"\end{tabular}\end{table}",
            ]
            title = r"\addtocounter{table}{-1}\caption[]{Continued.}"
    return "\n".join(lines) + "\n"


def _body(rows: Rows, columns: list[int], grouped: bool) -> Iterator[str]:
    heading = ""
    for row in rows:
        if grouped and row[0] not in ("", heading):
            heading = row[0]
            yield rf"\multicolumn{{{len(columns)}}}{{l}}{{\textit{{{latex_text(heading)}}}}} \\"
        yield _line(row, columns)


def _renumbered(title: re.Match[str]) -> str:
    return f"{title[2].upper()}{title[3]}, after Table {title[1]} of the paper."


def _line(row: Sequence[str], columns: list[int]) -> str:
    text = " & ".join(latex_text(row[column]) for column in columns)
    # The line break above would take these for its own options.
    return "{}" * text.startswith(("[", "*")) + text + r" \\"


def _column_sets(rows: Rows, names: list[int]) -> Iterator[list[int]]:
    """As many of the columns after `names` as fit beside those, in turn."""
    widths = [COLUMN_GAP + max(map(_width, column)) for column in zip(*rows, strict=True)]
    values: list[int] = []
    for column in range(names[-1] + 1, len(widths)):
        if values and sum(widths[kept] for kept in (*names, *values, column)) > LINE_WIDTH:
            yield values
            values = []
        values.append(column)
    yield values


def _pages(entries: Sequence[Rows]) -> Iterator[Rows]:
    page: list[Sequence[str]] = []
    for entry in entries:
        if len(page) + len(entry) > PAGE_LINES:
            yield page
            page = []
        page += entry
    yield page


def _width(text: str) -> float:
    return sum(next(wide for kind, wide in LETTER_WIDTHS.items() if re.match(kind, c, re.S)) for c in text)
