"""From tables to timed rows of numbers: which rows count, and what was dropped."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import Note, caution, collecting, distinct, pass_on, say
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.categories import holds_categories, joined_column, labels_of, with_indicators
from evoforecast.data.reading.column_uses import ColumnUses, assign_columns
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.doubtful_values import without_absurd_marks, without_invalid
from evoforecast.data.reading.formats.numbers import Ambiguous, parse_numbers
from evoforecast.data.reading.formats.table import Table, find_column, folded, has_column, name_words
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.hints import hint_for_repeats
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.reading.stacked_tables import one_of_stacked_tables
from evoforecast.data.reading.times.across import VALUE, unpivot
from evoforecast.data.reading.times.clocks import Stamped
from evoforecast.data.reading.times.columns import Role
from evoforecast.data.reading.times.given_format import apply_time_format
from evoforecast.data.reading.times.parsing import parse_times
from evoforecast.data.reading.times.signs_of_ends import find_ends
from evoforecast.data.reading.times.stamps import Times
from evoforecast.data.reading.times.title_date import add_date_of_title
from evoforecast.data.reading.times.zones import stated_zone
from evoforecast.data.series.hierarchy import SEPARATOR
from evoforecast.data.series.periods import zone_name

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
        shown_as_ends: Whether the file shows that in another way.
        hint: How to tell apart rows of one time, if an unused column does.
        issued: When each was issued, if a column says so.
        rivals: The columns of others' forecasts of the target.
    """

    stamped: Stamped
    series: pd.Series | None
    known: list[str]
    past: list[str]
    are_starts: bool
    header_says_ends: bool
    shown_as_ends: bool
    hint: str | None
    issued: Times | None = None
    rivals: Sequence[str] = ()

    @property
    def says_ends(self) -> bool:
        """Whether the file says or shows that its times end their periods."""
        return self.header_says_ends or self.shown_as_ends

    def by_series(self) -> dict[str | None, Self]:
        """Split the records by series. All go under None if no column names one."""
        if self.series is None:
            return {None: self}
        wall, offset, values, zone = self.stamped
        codes, names = pd.factorize(self.series)
        Limit.SERIES.check(len(names))
        spellings: dict[str, str] = {}
        first_spellings = np.array([spellings.setdefault(plain_name(name), name) for name in names], object)
        return {
            str(name): replace(self, stamped=Stamped(wall[rows], offset[rows], values.iloc[rows], zone), series=None)
            for name, rows in self.series.groupby(first_spellings[codes], sort=False).indices.items()
        }

    def with_indicators(self) -> Self:
        """Return the records with an indicator for each label. `known` and `past` go on naming the columns."""
        return replace(self, stamped=self.stamped._replace(values=with_indicators(self.stamped.values)))


def plain_name(name: str) -> str:
    """Return a series' name with 7.0 written as 7. pandas makes floats of whole numbers once a cell is empty."""
    return re.sub(r"(^|/)(-?\d+)\.0(?=/|$)", r"\1\2", name)


def _matching(column: pd.Series, wanted: str, place: str) -> list[str]:
    distinct, number = list(column.unique()), pd.to_numeric(wanted, errors="coerce")
    matches = [
        value for value in distinct if value.strip() == wanted or pd.to_numeric(value, errors="coerce") == number
    ]
    if not matches and np.isnan(number):
        matches = [value for value in distinct if folded(value) == folded(wanted)]
    if not matches:
        raise unknown(f"value of {place}:", wanted, distinct)
    return matches


def _filter(table: Table, where: Mapping[str, str | list[str]]) -> list[str]:
    """Keep the rows that have one of the wanted values in each column, and return those columns."""
    wanted: dict[str, list[str]] = {}
    for name, values in where.items():
        column_name = find_column(name, list(table.cells.columns))
        wanted.setdefault(column_name, []).extend([values] if isinstance(values, str) else values)
    for name, values in wanted.items():
        column = as_text(table.cells[name])
        matches = [match for value in values for match in _matching(column, value, f"'{name}' in {table.name}")]
        table.cells = table.cells[column.isin(matches)]
    return list(wanted)


def _rename(table: Table, new_names: dict[str, str]) -> None:
    renamed = {find_column(old, list(table.cells.columns)): new for new, old in new_names.items()}
    displaced = [name for name in renamed.values() if name in table.cells and name not in renamed]
    table.cells = table.cells.drop(columns=displaced).rename(columns=renamed)
    table.categorical = [renamed.get(name, name) for name in table.categorical if name not in displaced]


def _add_absent_columns(table: Table, options: Reading) -> None:
    """New rows may bring only known covariates, or lack one whose feed has failed."""
    titles = list(table.cells.columns)
    has_known = any(has_column(name, titles) for name in options.known)
    has_target = any(folded(title) == folded(options.target or "") for title in titles)
    if has_known and options.target and not has_target:
        absent = [name for name in (options.target, *options.past) if name not in titles]
        table.cells = table.cells.assign(**dict.fromkeys(absent, np.nan))
        caution(f"There is no column '{options.target}', so only known covariates are read.")
    elif absent := [name for name in options.known if not (set(name) & set(",*") or has_column(name, titles))]:
        table.cells = table.cells.assign(**dict.fromkeys(absent, np.nan))
        caution(f"There is no column, and so no new value, for {quoted(absent)}. The columns are {quoted(titles)}.")


def _series_names(table: Table, columns: list[str]) -> pd.Series | None:
    """Nested groups make one name, such as `north/zone 1`."""
    parts = [as_text(table.cells[name]).str.strip().reset_index(drop=True) for name in columns]
    if len(parts) < 2:
        return parts[0] if parts else None
    first, *others = (part.str.replace(SEPARATOR, "-") for part in parts)
    return first.str.cat(others, sep=SEPARATOR)


def _issue_times(table: Table, name: str, zone: str | None, options: Source, conventions: Conventions) -> Times:
    times = parse_times(table, {Role.DATE: name}, zone, options, conventions)
    if (undated := np.isnat(times.wall)).any():
        raise InputError(
            f"A row has no time in '{name}' ({table.place(table.cells.index[undated][0])}). Say when it was issued."
        )
    if (stated := stated_zone([name], table.preamble)) and stated.startswith("UTC"):
        return times._replace(
            offset=np.where(
                np.isnan(times.offset), pd.Timestamp(0, tz=stated).utcoffset().total_seconds(), times.offset
            )
        )
    return times


def _long(records: Records, targets: list[str]) -> Records:
    """A wide table's records, with one series after another."""
    wall, offset, values, zone = records.stamped
    count = len(targets)
    columns = {VALUE: values[targets].to_numpy().ravel("F")}
    columns |= {name: np.tile(values[name], count) for name in values.columns[count:]}
    stamped = Stamped(np.tile(wall, count), np.tile(offset, count), pd.DataFrame(columns), zone)
    return replace(records, stamped=stamped, series=pd.Series(np.repeat(targets, len(wall))))


def _timed_rows(table: Table, columns: ColumnUses, times: Times) -> Times:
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
            "Correct it, or give --date-order or --time-format."
        )
    if untimed.all():
        raise InputError(
            f"No row of {table.name} has a time in {quoted(columns.time.values())}. "
            "Name its column with --time, or give its spelling with --time-format."
        )
    lines = rows.index[rows.agg("".join, axis=1).str.strip() != ""].unique()
    if len(lines):
        note = f"Dropped {len(lines)} rows without a time, such as totals or notes; the first is line {lines[0]}."
        caution(note)
    table.cells = table.cells[~untimed]
    return times._replace(wall=times.wall[~untimed], offset=times.offset[~untimed])


def _values(table: Table, name: str, columns: ColumnUses, options: Source, conventions: Conventions) -> np.ndarray:
    is_covariate = name in (*columns.known, *columns.past) and name not in columns.rivals
    if is_covariate and holds_categories(table, name, options.missing, conventions):
        return labels_of(table.cells[name])
    return without_absurd_marks(parse_numbers(table, name, options, conventions), name)


def _records_of(table: Table, options: Source, conventions: Conventions) -> Records:
    unpivot(table)
    _rename(table, options.rename)
    filtered = _filter(table, options.where)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows. Check the file.")
    options = apply_time_format(table, options, conventions)
    add_date_of_title(table, options.date_order)
    if conventions.remembered and isinstance(options, Reading) and not (table.times_across or conventions.is_wide):
        _add_absent_columns(table, options)
    columns = assign_columns(table, options, conventions, filtered)
    time_names = list(columns.time.values())
    conventions.time_columns, conventions.series_columns = tuple(time_names), tuple(columns.series)
    typed_zone = getattr(table.cells[columns.time[Role.DATE]].dtype, "tz", None) if Role.DATE in columns.time else None
    zone = zone_name(typed_zone) if typed_zone else stated_zone(time_names, table.preamble)
    written_zone = zone or options.timezone
    times = parse_times(table, columns.time, written_zone, options, conventions)
    times, stacked = one_of_stacked_tables(table, columns.values[0], times, options.sheet)
    times = _timed_rows(table, columns, times)
    times, shown_as_ends = find_ends(table, time_names, columns.unused, times, written_zone, options, conventions)
    offset = times.offset
    if zone and zone.startswith("UTC"):
        # As offsets, these can stand beside another file's.
        fixed = pd.Timestamp(0, tz=zone).utcoffset().total_seconds()
        offset, zone = np.where(np.isnan(offset), fixed, offset), None
    values = pd.DataFrame({name: _values(table, name, columns, options, conventions) for name in columns.values})
    values = without_invalid(values, table, columns.unused)
    unused = f" Not used: {quoted(columns.unused, MOST_NAMED)}." if columns.unused else ""
    say(f"Time from {quoted(time_names)}.{unused}")
    series = _series_names(table, columns.series)
    issued = _issue_times(table, columns.issued, written_zone, options, conventions) if columns.issued else None
    records = Records(
        Stamped(times.wall, offset, values, zone),
        series,
        columns.known,
        columns.past,
        times.are_starts,
        any(name_words(name) & set(conventions.ending_words) for name in time_names),
        shown_as_ends,
        stacked or hint_for_repeats(table, times.wall, time_names, columns.unused, issued.wall if issued else series),
        issued,
        columns.rivals,
    )
    return _long(records, columns.targets) if columns.targets else records


def _concatenated(parts: list[Records]) -> Records:
    first, stamped = parts[0], [part.stamped for part in parts]
    zones = {part.zone for part in stamped if part.zone and np.isnan(part.offset).any()}
    if len(zones) > 1 or len({part.header_says_ends for part in parts}) > 1:
        raise InputError("The files differ in their zone, or in which end of a period they stamp. Make them alike.")
    if len({part.series is None for part in parts}) > 1:
        raise InputError("Only some of the files have the column that names the series. Add it to the others.")
    issues = [part.issued for part in parts if part.issued]
    columns = {
        name: joined_column(name, [part.values.iloc[:, place] for part in stamped])
        for place, name in enumerate(first.stamped.values.columns)
    }
    return replace(
        first,
        shown_as_ends=any(part.shown_as_ends for part in parts),
        issued=Times(
            np.concatenate([times.wall for times in issues]), np.concatenate([times.offset for times in issues])
        )
        if issues
        else None,
        stamped=Stamped(
            np.concatenate([part.wall for part in stamped]),
            np.concatenate([part.offset for part in stamped]),
            pd.DataFrame(columns),
            next(iter(zones), first.stamped.zone),
        ),
        series=None if first.series is None else pd.concat([part.series for part in parts], ignore_index=True),
    )


def gather(tables: Iterable[Table], options: Source, conventions: Conventions) -> Records:
    """Join all tables' rows, under the first one's column names. An ambiguous table waits for the others."""
    parts: list[Records] = []
    deferred: list[Table] = []
    tables_by_note: dict[Note, list[str]] = {}

    def take(table: Table) -> None:
        with collecting() as said:
            parts.append(_records_of(replace(table), options, conventions))
        Limit.ROWS.check(sum(len(part.stamped.wall) for part in parts), "All files together")
        for note in distinct([*map(Note, table.notes), *said]):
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
        pass_on([note.after(f"{names[0]}{others}: ")])
    records = _concatenated(parts)
    conventions.text_columns = tuple(
        name for name, column in records.stamped.values.items() if column.dtype.kind != "f"
    )
    return records
