"""Finding the header among titles, metadata, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from itertools import chain

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.formats.numbers import CALM, MISSING_MARKS, looks_numeric
from evoforecast.data.reading.times.grammar import looks_like_time

SAMPLE_ROWS = 300
MOST_COLUMNS = 40
_UNIT = re.compile(
    r"[\[(].*[\])]|[kmg]?w(h|med)?|°.?|%|m/s|.*/mwh|[dmyahs]{2,4}([-/:. ][dmyahs]{2,4})+|utc|units?|-?", re.I
)

Row = Sequence[str]


class CellKind(Enum):
    """What a cell seems to hold."""

    BLANK = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def cell_kind(cell: str) -> CellKind:
    """What the cell seems to hold."""
    text = cell.strip()
    if text.casefold() in MISSING_MARKS:
        return CellKind.BLANK
    if looks_numeric(text) or text.casefold() in CALM:
        return CellKind.NUMBER
    return CellKind.TIME if looks_like_time(text) else CellKind.TEXT


def _column_kinds(body: list[list[CellKind]]) -> dict[int, CellKind]:
    """The columns that mostly hold numbers or times, by position."""
    kinds: dict[int, CellKind] = {}
    for column in range(max(map(len, body))):
        counts = Counter(row[column] for row in body if column < len(row) and row[column] != CellKind.BLANK)
        if counts and (kind := counts.most_common(1)[0][0]) != CellKind.TEXT:
            kinds[column] = kind
    return kinds


def _repeats_one_word(row: Row) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return len(filled) > 1 and len(set(filled)) == 1


def find_header(name: str, rows: Sequence[Row], given: int | None) -> int:
    """The header's position in `rows`, or -1 if the data has none. `given` counts from 1."""
    if given is not None:
        if given > len(rows):
            raise InputError(f"{name} has no row {given} near its top. Correct --header-row.")
        return given - 1
    kinds = [[cell_kind(cell) for cell in row[:MOST_COLUMNS]] for row in rows]
    body = [row for row in kinds if {CellKind.NUMBER, CellKind.TIME} & set(row)]
    if not body:
        raise InputError(f"{name} has no rows of times and numbers. Check the file, or give --separator or --sheet.")
    typed = _column_kinds(body[len(body) // 2 :])
    keys = [column for column, kind in typed.items() if kind == CellKind.TIME][:1] or list(typed)[:1]
    last_typed = max(typed, default=0)

    def kind_at(row: int, column: int) -> CellKind:
        return kinds[row][column] if column < len(kinds[row]) else CellKind.BLANK

    def names_columns(row: int) -> bool:
        differing = sum(kind_at(row, column) not in (kind, CellKind.BLANK) for column, kind in typed.items())
        return 2 * differing >= len(typed) and len(rows[row]) > last_typed / 2

    def is_data(row: int) -> bool:
        return all(kind_at(row, key) == typed[key] for key in keys) and not names_columns(row)

    def is_whole(row: int) -> bool:
        has_text = any(kind_at(row, column) == CellKind.TEXT for column in typed)
        return not has_text and not (len(rows[row]) <= last_typed and names_columns(row + 1))

    def is_wordy(row: int) -> bool:
        return names_columns(row) and not any(kind_at(row, column) == kind for column, kind in typed.items())

    def is_numbered(row: int) -> bool:
        """A header whose names are numbers: hours across the columns, or station codes."""
        return all(kind_at(row, key) == CellKind.TEXT for key in keys) and len(rows[row]) > last_typed

    data = [row for row in range(len(rows)) if is_data(row)]
    # Metadata may hold a date too, but not several rows of them together.
    crowded = (row for row, third in zip(data, data[2:], strict=False) if third - row <= 4)
    first = next(filter(is_whole, crowded), data[0] if data else 0)
    above = [row for row in reversed(range(first)) if not all(_UNIT.fullmatch(cell.strip()) for cell in rows[row])]
    above = [row for row in above if any(cell.strip() for cell in rows[row][1:])]
    # A row that repeats one word under the names gives the columns' type or unit.
    above.sort(key=lambda row: _repeats_one_word(rows[row]))
    return next(chain(filter(is_wordy, above), filter(is_numbered, above)), -1)
