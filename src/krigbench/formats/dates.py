"""Dates as spreadsheets write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)
TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def as_dates(labels: Sequence[str]) -> list[datetime] | None:
    """`None` unless all are dates of one form, and it is clear which of day and month comes first."""
    with suppress(ValueError):
        if all(re.match(r"\d{4}-\d\d-\d\d", label) for label in labels):
            found = map(datetime.fromisoformat, labels)
            return [each.astimezone(UTC).replace(tzinfo=None) if each.tzinfo else each for each in found]
    readings = []
    for form in (day + time for day in DAYS for time in TIMES) if re.search(r"\d{4}", labels[0]) else ():
        with suppress(ValueError):
            readings.append([datetime.strptime(label, form) for label in labels])
    return readings[0] if readings and all(each == readings[0] for each in readings) else None
