"""Keeps text as text in Markdown and LaTeX."""

import html
import re
from collections.abc import Iterable, Sequence

LATEX_WORDS = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum"}
LATEX_WORDS |= {"<": "textless", ">": "textgreater", "|": "textbar"}
# As text, these would need fonts that a basic TeX lacks.
LATEX_SIGNS = {"±": r"$\pm$", "×": r"$\times$", "°": r"$^\circ$", "²": "$^2$", "†": r"$\dagger$"}


def markdown_text(text: str) -> str:
    escaped = html.escape(" ".join(text.split()), quote=False)
    # An underscore inside a word is already literal.
    return re.sub(r"[\\`*\[\]|$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", escaped)


def latex_text(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        if match[0] in LATEX_WORDS:
            return f"\\{LATEX_WORDS[match[0]]}{{}}"
        return LATEX_SIGNS.get(match[0], f"\\{match[0]}")

    return re.sub(r"[\\~^<>|&%$#_{}±×°²†]", escape, " ".join(text.split()))


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int | None = None
) -> str:
    """Cells are plain text. Columns after the first `text_columns` are set to the right."""
    rule = [":--" if text_columns is None or i < text_columns else "--:" for i in range(len(header))]
    lines = [[markdown_text(cell) for cell in row] for row in (header, *rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in (lines[0], rule, *lines[1:]))


def number_text(value: float, digits: int = 3) -> str:
    """`digits` significant digits, but a large number whole rather than with an exponent."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_of(part: int, whole: int, noun: str) -> str:
    """Such as "3 of the 4 tasks", with the words that English has for all and for none."""
    if whole == 1:
        return f"the one {noun}" if part else f"no {noun}"
    if part == whole:
        return f"both {noun}s" if whole == 2 else f"all {counted(whole, noun)}"
    return f"{f'{part:,}' if part else 'none'} of the {counted(whole, noun)}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def duration(minutes: float) -> str:
    return f"{number_text(60 * minutes, 2)} s" if minutes < 2 else f"{number_text(minutes, 2)} minutes"


def captioned(picture: str, caption: str) -> str:
    """Markdown for the picture at that relative path."""
    return f"![{markdown_text(caption)}]({picture})\n\n*{markdown_text(caption)}*"
