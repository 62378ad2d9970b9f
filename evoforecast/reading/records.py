"""From tables to timed rows of numbers: which columns, which rows, and what was dropped."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.errors import InputError, unknown
from evoforecast.reading import limits
from evoforecast.reading.conventions import Conventions
from evoforecast.reading.formats.numbers import Ambiguous, parse_numbers
from evoforecast.reading.formats.table import Table, find_column, folded, has_column, name_words, split_names
from evoforecast.reading.formats.text import as_text
from evoforecast.reading.hints import hint_for_repeats
from evoforecast.reading.notes import Caution
from evoforecast.reading.options import Reading, Source
from evoforecast.reading.target import choose_target
from evoforecast.reading.times.across import VALUE, unpivot
from evoforecast.reading.times.clocks import Stamped
from evoforecast.reading.times.columns import Role, TimeColumns, find_time_columns
from evoforecast.reading.times.parsing import parse_times
from evoforecast.reading.times.stamps import Times
from evoforecast.reading.times.zones import stated_zone
from evoforecast.series.periods import zone_name

SERIES_COLUMN = "unique_id"
MOST_NAMED = 5
_MEANT_AS_TIME = r"[\dT\s:/.+Z-]*\d[\s:/.-][\dT\s:/.+Z-]*"


@dataclass(frozen=True)
class Records:
    """Rows in file order.

    Attributes:
        stamped: Their times and values.
        series: The name of each row's series, if a column gives one.
        known: The columns of known covariates.
        past: The columns of past covariates.
        are_starts: Whether the times are starts by their very form, as intervals and numbered periods are.
        header_says_ends: Whether a time column's name says that it gives the ends of periods.
        hint: How to tell apart rows of one time, if an unused column does.
    """

    stamped: Stamped
    series: pd.Series | None
    known: list[str]
    past: list[str]
    are_starts: bool
    header_says_ends: bool
    hint: str | None

    def by_series(self) -> dict[str | None, Self]:
        """Each series' own records; all of them under None if no column names one."""
        if self.series is None:
            return {None: self}
        wall, offset, values, zone = self.stamped
        return {
            str(name): replace(self, stamped=Stamped(wall[rows], offset[rows], values.iloc[rows], zone), series=None)
            for name, rows in self.series.groupby(self.series, sort=False).indices.items()
        }


@dataclass(frozen=True)
class _Columns:
    """What each column is used for. `values` begins with the target."""

    time: TimeColumns
    values: list[str]
    known: list[str]
    past: list[str]
    series: str | None
    unused: list[str]


def _filter(table: Table, where: dict[str, str]) -> list[str]:
    """Keep the rows that match, and return the columns that were used."""
    used = [find_column(name, list(table.cells.columns)) for name in where]
    for name, wanted in zip(used, where.values(), strict=True):
        column = as_text(table.cells[name])
        distinct = list(column.unique())
        number = pd.to_numeric(wanted, errors="coerce")
        matches = [
            value for value in distinct if value.strip() == wanted or pd.to_numeric(value, errors="coerce") == number
        ]
        if not matches and np.isnan(number):
            matches = [value for value in distinct if folded(value) == folded(wanted)]
        if not matches:
            raise unknown(f"value of '{name}' in {table.name}:", wanted, distinct)
        table.cells = table.cells[column.isin(matches)]
    return used


def _rename(table: Table, new_names: dict[str, str]) -> None:
    renamed = {find_column(old, list(table.cells.columns)): new for new, old in new_names.items()}
    displaced = [name for name in renamed.values() if name in table.cells and name not in renamed]
    table.cells = table.cells.drop(columns=displaced).rename(columns=renamed)


def _add_absent_columns(table: Table, options: Reading) -> None:
    """New rows that bring only known covariates need no columns for what is not known yet."""
    titles = list(table.cells.columns)
    has_known = any(has_column(name, titles) for name in options.known)
    if has_known and options.target and not any(folded(title) == folded(options.target) for title in titles):
        absent = [name for name in (options.target, *options.past) if name not in titles]
        table.cells = table.cells.assign(**dict.fromkeys(absent, np.nan))
        table.notes.append(Caution(f"There is no column '{options.target}', so only known covariates are read."))


def _assign_columns(table: Table, options: Source, conventions: Conventions, filtered: list[str]) -> _Columns:
    titles = list(table.cells.columns)
    time = find_time_columns(table, options.time)
    known = [find_column(name, titles) for name in split_names(options.known, titles)]
    past = [find_column(name, titles) for name in split_names(options.past, titles)]
    values, series = [*known, *past], None
    free = [name for name in titles if name not in (*time.values(), *values, *filtered)]
    if isinstance(options, Reading):
        optional = conventions.remembered or not options.by
        if not optional or (has_column(options.by, titles) if options.by else SERIES_COLUMN in free):
            series = find_column(options.by or SERIES_COLUMN, titles)
        free = [name for name in free if name != series]
        wanted = VALUE if table.times_across else options.target or conventions.target
        values.insert(0, find_column(wanted, titles) if wanted else choose_target(table, free))
        conventions.target = conventions.target or values[0]
    if len(set(values)) < len(values) or not values:
        raise InputError(f"Each column can be the target, known or past, once; a source needs one. Got {values}.")
    unused = [name for name in free if name not in values and not re.fullmatch(r"column \d+", name)]
    return _Columns(time, values, known, past, series, unused)


def _timed_rows(table: Table, columns: _Columns, times: Times) -> Times:
    """Totals, footnotes and empty rows go. A value beside what is meant as a date stops the reading."""
    untimed = np.isnat(times.wall)
    if not untimed.any():
        return times
    rows = as_text(table.cells[untimed])
    stamp = rows[list(columns.time.values())].agg(" ".join, axis=1).str.strip()
    meant = stamp.str.fullmatch(_MEANT_AS_TIME) & rows[columns.values[0]].str.contains(r"\d")
    if meant.any():
        raise InputError(
            f"'{stamp[meant].iloc[0]}' ({table.place(meant.idxmax())}) is not a valid time. "
            "Correct it, or give --date-order."
        )
    if untimed.all():
        raise InputError(f"No row of {table.name} has a time in {list(columns.time.values())}. Name it with --time.")
    lines = rows.index[rows.agg("".join, axis=1).str.strip() != ""].unique()
    if len(lines):
        note = f"Dropped {len(lines)} rows without a time, such as totals or notes; the first is line {lines[0]}."
        table.notes.append(Caution(note))
    table.cells = table.cells[~untimed]
    return times._replace(wall=times.wall[~untimed], offset=times.offset[~untimed])


def _records_of(table: Table, options: Source, conventions: Conventions) -> Records:
    unpivot(table)
    _rename(table, options.rename)
    filtered = _filter(table, options.where)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows. Check the file.")
    if conventions.remembered and isinstance(options, Reading) and not table.times_across:
        _add_absent_columns(table, options)
    columns = _assign_columns(table, options, conventions, filtered)
    time_names = list(columns.time.values())
    typed_zone = getattr(table.cells[columns.time[Role.DATE]].dtype, "tz", None) if Role.DATE in columns.time else None
    zone = zone_name(typed_zone) if typed_zone else stated_zone(time_names, table.preamble)
    times = _timed_rows(
        table, columns, parse_times(table, columns.time, zone or options.timezone, options, conventions)
    )
    offset = times.offset
    if zone and zone.startswith("UTC"):
        # As offsets, these can stand beside another file's.
        fixed = pd.Timestamp(0, tz=zone).utcoffset().total_seconds()
        offset, zone = np.where(np.isnan(offset), fixed, offset), None
    values = pd.DataFrame({name: parse_numbers(table, name, options, conventions) for name in columns.values})
    unused = f" Not used: {_some(columns.unused)}." if columns.unused else ""
    table.notes.append(f"Time from {time_names}.{unused}")
    series = as_text(table.cells[columns.series]).str.strip().reset_index(drop=True) if columns.series else None
    return Records(
        Stamped(times.wall, offset, values, zone),
        series,
        columns.known,
        columns.past,
        times.are_starts,
        any(name_words(name) & set(conventions.ending_words) for name in time_names),
        hint_for_repeats(table, times.wall, time_names, columns.unused, series),
    )


def _some(names: Sequence[str]) -> str:
    rest = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMED]) + rest


def _concatenated(parts: list[Records]) -> Records:
    first, stamped = parts[0], [part.stamped for part in parts]
    zones = {part.zone for part in stamped if part.zone and np.isnan(part.offset).any()}
    if len(zones) > 1 or len({part.header_says_ends for part in parts}) > 1:
        raise InputError("The files differ in their zone, or in which end of a period they stamp. Make them alike.")
    if len({part.series is None for part in parts}) > 1:
        raise InputError("Only some of the files have the column that names the series. Add it to the others.")
    return replace(
        first,
        stamped=Stamped(
            np.concatenate([part.wall for part in stamped]),
            np.concatenate([part.offset for part in stamped]),
            pd.concat([part.values.set_axis(stamped[0].values.columns, axis=1) for part in stamped], ignore_index=True),
            next(iter(zones), first.stamped.zone),
        ),
        series=None if first.series is None else pd.concat([part.series for part in parts], ignore_index=True),
    )


def gather(tables: Iterable[Table], options: Source, conventions: Conventions, notes: list[str]) -> Records:
    """All tables' rows, under the first one's column names. An ambiguous table waits for the others' evidence."""
    parts: list[Records] = []
    deferred: list[Table] = []
    tables_by_note: dict[str, list[str]] = {}

    def take(table: Table) -> None:
        own = replace(table, notes=list(table.notes))
        parts.append(_records_of(own, options, conventions))
        limits.check("The number of rows", sum(len(part.stamped.wall) for part in parts), limits.ROWS)
        for note in dict.fromkeys(own.notes):
            tables_by_note.setdefault(note, []).append(table.name)

    for table in tables:
        try:
            take(table)
        except Ambiguous:
            deferred.append(table)
    for table in deferred:
        take(table)
    for note, names in tables_by_note.items():
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        notes.append(type(note)(f"{names[0]}{others}: {note}"))
    return _concatenated(parts)
