"""The report on a user's data as one HTML file, which holds its own pictures and needs no network."""

import base64
from collections.abc import Callable, Iterator, Sequence
from html import escape
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

import krigbench
from krigbench.evaluation.bootstrap import BLOCK_RULE, FEWEST_BLOCKS
from krigbench.reporting.own_data import figures, tables
from krigbench.reporting.own_data.report import GENERATOR, Report
from krigbench.reporting.style import png_bytes, use_style

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c24; background: #fff; margin: 0 }
main { max-width: 68rem; margin: 0 auto; padding: 1rem 1.2rem 3rem }
h1 { font-size: 1.7rem; margin-bottom: .6rem }
h2 { font-size: 1.25rem; margin: 2.2rem 0 .6rem; border-bottom: 1px solid #ddd }
h1, p, li, .words td { overflow-wrap: anywhere }
.verdict, .caution { padding: .7rem 1rem; border-left: 4px solid #332288; background: #efedf8 }
.caution { border-color: #997700; background: #fcf6df }
.small, figcaption { font-size: .88rem; color: #4d4d57 }
.scrolls { overflow-x: auto }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f6; padding: .7rem 1rem }
table { border-collapse: collapse; width: 100%; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .45rem; text-align: right; border-bottom: 1px solid #e4e4e8 }
th { vertical-align: bottom; border-color: #888 }
td { white-space: nowrap; vertical-align: top }
.numbers tr > :nth-child(2), .narrow tr > :first-child, .words th, .words td { text-align: left }
.words td:last-child { white-space: normal; width: 100% }
.narrow { width: auto; min-width: 50% }
summary { cursor: pointer }
.close { background: #efedf8 }
figure { margin: 1.2rem 0 }
img { max-width: 100%; height: auto }
"""
PIXELS_PER_INCH, SHARPNESS = 100, 1.5


def render(report: Report) -> str:
    title = escape(f"Which method predicts {report.data.value} in {Path(report.dataset.path).name}?")
    with mpl.rc_context():
        use_style()
        body = "\n".join(_sections(report))
    html = (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{GENERATOR}\n<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n"
        f"<body>\n<main>\n<h1>{title}</h1>\n{body}\n</main>\n</body>\n</html>\n"
    )
    # A file's name need not be valid text.
    return html.encode(errors="replace").decode()


def _sections(report: Report) -> Iterator[str]:
    yield _paragraph(*report.verdict(), style="verdict")
    yield from (_paragraph(f"Warning: {text}", style="caution") for text in report.cautions)
    yield _paragraph(*report.design())
    if not report.finished.empty:
        yield from _ranking(report)
    if not report.unfinished.empty:
        yield "<h2>Not ranked</h2>"
        rows = report.unfinished[["method", "status", "note"]].to_numpy().tolist()
        yield _table(["Method", "Status", "Reason"], rows, "words")
    if not report.contenders.empty and report.finished["waited"].all():
        yield "<h2>Time</h2>"
        yield _paragraph("Every method waited for a core, so their times say little. Other work was running.")
    elif not report.contenders.empty:
        yield "<h2>Time</h2>"
        yield _figure(
            figures.times,
            report,
            "Score against time",
            "The mean time of one fit with its predictions, without compiling. "
            f"The budget was {report.budget:g} s, and the fits shared {report.cores} of the machine's cores.",
        )
    if report.finished["cvg"].notna().any():
        yield "<h2>Calibration</h2>"
        yield _figure(
            figures.calibration,
            report,
            "Coverage of the intervals",
            "Left: the share of held-out values inside each method's 95% intervals. "
            "Right: the best-ranked methods at every level. Well calibrated is a line along zero.",
        )
    yield from _pictures_of_data(report)
    if not (warned := report.finished[report.finished["note"] != ""]).empty:
        yield "<h2>What the methods reported</h2>"
        yield _table(["Method", "Note"], warned[["method", "note"]].to_numpy().tolist(), "words")
    if not report.contenders.empty:
        yield f"<h2>Predict with the leader</h2>\n<pre><code>{escape(report.command)}</code></pre>"
    yield _paragraph(
        f"Made by krigbench {krigbench.__version__}. ranking.csv has every score.", style="small"
    )


def _ranking(report: Report) -> Iterator[str]:
    ranking, rows = report.standings.ranking, tables.cells(report)
    assert ranking is not None
    close = report.finished["method"].isin(report.contenders["method"]).tolist()
    yield "<h2>Ranking</h2>"
    yield _table(list(rows[0]), [list(row.values()) for row in rows], "numbers", close)
    yield _paragraph(
        "Lower scores are better, and coverage should be near 95%. RMSE and MAE judge the prediction alone;",
        "CRPS and the interval score judge its uncertainty too, so a method that gives none lacks them.",
        "Brackets are 95% intervals. Shaded methods cannot be told from the leader.",
        "“Leads” is the share of resamples in which a method comes first.",
        style="small",
    )
    if report.logs:
        rows = tables.original_cells(report)
        yield "<details><summary>Scores in the original units</summary>"
        yield _paragraph("Of the lognormal prediction. Compare them with a run on no logs.", style="small")
        yield _table(list(rows[0]), [list(row.values()) for row in rows], "narrow") + "</details>"
    if ranking.blocks < FEWEST_BLOCKS:
        yield _paragraph(
            f"Only {ranking.blocks} blocks were resampled, so trust no interval.", style="caution"
        )
    if report.finished["rank"].count() > 1:
        units = " km" if report.data.geometry == "sphere" else ""
        yield _figure(
            figures.ranking,
            report,
            "The ranking with its intervals",
            "All methods meet the same hard places, so their differences (right) are surer than their "
            "scores (left). The intervals show the luck of the held-out places, not that of the training "
            f"data. They resample {ranking.blocks:,} square blocks of side {ranking.block_side:.4g}{units}. "
            + BLOCK_RULE,
        )


def _pictures_of_data(report: Report) -> Iterator[str]:
    less = ", less their regression on the covariates" if report.data.covariates else ""
    sampled = len(report.data.values) > figures.VARIOGRAM_ROWS
    rows = f"{figures.VARIOGRAM_ROWS:,} random observations" if sampled else "the observations"
    yield "<h2>Variogram</h2>"
    yield _figure(
        figures.variogram,
        report,
        "Empirical semivariogram",
        f"Of {rows}{less}; larger dots rest on more pairs. A high start means noise that no method can "
        "predict, and a curve that never levels off suggests a trend.",
    )
    yield "<h2>Maps</h2>"
    yield _figure(
        figures.division, report, "The data and what was held out", "The data, and what was held out."
    )
    if not report.finished.empty:
        yield _figure(
            figures.predictions,
            report,
            "Predictions, errors and standard deviations",
            "The best methods at the held-out places. Each value comes from a fit that did not see it.",
        )


def _paragraph(*sentences: str, style: str = "text") -> str:
    return f'<p class="{style}">{escape(" ".join(sentences))}</p>'


def _table(header: list[str], rows: list[list[str]], style: str, shaded: Sequence[bool] = ()) -> str:
    lines = ["<tr>" + "".join(f'<th scope="col">{escape(text)}</th>' for text in header) + "</tr>"]
    for number, row in enumerate(rows):
        start = '<tr class="close">' if shaded and shaded[number] else "<tr>"
        lines.append(start + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>")
    return f'<div class="scrolls"><table class="{style}">\n' + "\n".join(lines) + "\n</table></div>"


def _figure(draw: Callable[[Report], Figure], report: Report, alternative: str, caption: str) -> str:
    content = png_bytes(figure := draw(report), SHARPNESS * PIXELS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(content).decode()
    width = round(figure.get_figwidth() * PIXELS_PER_INCH)
    return (
        f'<figure><img alt="{escape(alternative)}" width="{width}" src="{source}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
