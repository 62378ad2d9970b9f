"""Finding the header among titles, metadata, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence

from evoforecast.errors import InputError
from evoforecast.reading.numbers import MISSING_MARKS, looks_numeric
from evoforecast.reading.stamps import looks_like_time

SAMPLE_ROWS = 300
_UNIT = re.compile(
    r"[\[(].*[\])]|[kmg]?w(h|med)?|°.?|%|m/s|.*/mwh|[dmyahs]{2,4}([-/:. ][dmyahs]{2,4})+|utc|units?|-?", re.I
)

Row = Sequence[str]


def cell_kind(cell: str) -> str:
    text = cell.strip()
    if text.casefold() in MISSING_MARKS:
        return "blank"
    return "number" if looks_numeric(text) else "time" if looks_like_time(text) else "text"


def find_header(name: str, rows: Sequence[Row], given: int | None) -> int:
    """The header's position in `rows`, or -1 if the data has none. `given` counts from 1."""
    if given is not None:
        if given > len(rows):
            raise InputError(f"{name} has no row {given} near its top. Correct --header-row.")
        return given - 1
    kinds = [[cell_kind(cell) for cell in row[:40]] for row in rows]
    body = [row for row in kinds if {"number", "time"} & set(row)]
    if not body:
        raise InputError(f"{name} has no rows of times and numbers. Check the file, or give --separator or --sheet.")
    body = body[len(body) // 2 :]
    typed = {}
    for column in range(max(map(len, body))):
        counts = Counter(row[column] for row in body if column < len(row) and row[column] != "blank")
        if counts and (kind := counts.most_common(1)[0][0]) != "text":
            typed[column] = kind
    keys = [column for column, kind in typed.items() if kind == "time"][:1] or list(typed)[:1]

    def kind_at(position: int, column: int) -> str:
        return kinds[position][column] if column < len(kinds[position]) else "blank"

    def names_columns(position: int) -> bool:
        differing = sum(kind_at(position, column) not in (kind, "blank") for column, kind in typed.items())
        return 2 * differing >= len(typed) and len(rows[position]) > max(typed, default=0) / 2

    data = [p for p in range(len(rows)) if all(kind_at(p, key) == typed[key] for key in keys) and not names_columns(p)]
    # Metadata may hold a date too, but not several rows of them together.
    first = next(
        (p for n, p in enumerate(data[:-2]) if data[n + 2] - p <= 4 and "text" not in [kind_at(p, c) for c in typed]),
        data[0] if data else 0,
    )
    above = [p for p in reversed(range(first)) if not all(_UNIT.fullmatch(cell.strip()) for cell in rows[p])]
    above = [p for p in above if any(cell.strip() for cell in rows[p][1:])]
    wordy = [p for p in above if names_columns(p) and not any(kind_at(p, c) == kind for c, kind in typed.items())]
    # Failing that, a header whose names are numbers: hours across the columns, or station codes.
    numbered = [
        p for p in above if all(kind_at(p, key) == "text" for key in keys) and len(rows[p]) > max(typed, default=0)
    ]
    return next(iter(wordy + numbered), -1)
