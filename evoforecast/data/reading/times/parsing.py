"""Time columns as wall-clock times and, where the file states them, UTC offsets."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import say
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.numbers import Ambiguous
from evoforecast.data.reading.formats.table import Table, folded
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.options import Source
from evoforecast.data.reading.times.columns import Role, TimeColumns
from evoforecast.data.reading.times.grammar import MONTHS, parse_date
from evoforecast.data.reading.times.periods_of_day import add_time_of_day
from evoforecast.data.reading.times.stamps import (
    SECONDS,
    Times,
    are_intervals,
    each_distinct,
    end_at_24,
    plus,
    split_stamps,
)
from evoforecast.data.reading.times.unpadded import are_unpadded, read_unpadded
from evoforecast.data.series.frequency import DAY

SAMPLE_ROWS = 300


def _irregularity(dates: np.ndarray) -> int:
    """How many steps between distinct dates are far from the usual one."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return int((np.abs(steps - np.median(steps)) > 0.2 * np.median(steps)).sum()) if len(steps) else 0


def _likelier_order(
    readings: dict[str, np.ndarray], seconds: np.ndarray, conventions: Conventions
) -> tuple[str | None, str]:
    """The order of day and month, if anything settles it, and why."""
    faults = {order: int(np.isnat(dates).sum()) for order, dates in readings.items()}
    if faults["dmy"] != faults["mdy"]:
        return min(faults, key=faults.__getitem__), "the other way round, some would not be dates"
    if conventions.remembered and conventions.date_order:
        return conventions.date_order, "as in the run's data"
    faults = {order: _irregularity(dates) for order, dates in readings.items()}
    if not any(faults.values()):  # Whole days of hours follow one another, and not a month apart.
        faults = {order: _irregularity(plus(dates, seconds)) for order, dates in readings.items()}
    if 2 * min(faults.values()) < max(faults.values()):
        return min(faults, key=faults.__getitem__), "the other way round, they would jump about"
    return conventions.date_order, "as in the other files"


def _dates(
    table: Table, texts: pd.Series, seconds: np.ndarray, options: Source, conventions: Conventions
) -> np.ndarray:
    """Day first or month first is decided from the whole column."""
    unpadded = are_unpadded(list(texts.head(SAMPLE_ROWS)))

    def read(order: str) -> np.ndarray:
        if unpadded:
            return read_unpadded(texts, order)
        return each_distinct(texts, lambda text: parse_date(text, order), "datetime64[D]")

    if options.date_order:
        return read(options.date_order)
    readings = {order: read(order) for order in ("dmy", "mdy")}
    differing = readings["dmy"].view(np.int64) != readings["mdy"].view(np.int64)
    if not differing.any():
        return readings["dmy"]
    order, reason = _likelier_order(readings, seconds, conventions)
    if order is None:
        row = int(differing.argmax())
        raise Ambiguous(
            f"'{texts.iloc[row]}' ({table.place(table.cells.index[row])}) could have its day or its month "
            "first, and no other date settles it. Give --date-order dmy or --date-order mdy."
        )
    conventions.date_order = order
    say(f"Dates are {'day' if order == 'dmy' else 'month'}-first: {reason}.")
    return readings[order]


def _from_numbers(table: Table, name: str, numbers: pd.Series) -> Times:
    """Years, compact dates, spreadsheet serial numbers or Unix times."""
    typical = str(int(numbers.median()))
    digits = len(typical)
    unstated = np.full(len(numbers), np.nan)
    if digits in (4, 6, 8, 10, 12, 14) and typical.startswith(("19", "20")):
        form = "%Y%m%d%H%M%S"[: digits - 2]
        times = pd.to_datetime(as_text(numbers.round().astype("Int64")), format=form, errors="coerce")
        return Times(times.to_numpy(SECONDS), unstated)
    if digits == 5:
        say("Times are spreadsheet serial numbers.")
        return Times(plus(np.array(["1899-12-30"], SECONDS), (DAY * numbers).round().to_numpy()), unstated)
    if digits < 9:
        raise InputError(
            f"'{name}' holds whole numbers such as {typical}, which are not supported as times. "
            "Replace them with dates; any regular ones will do."
        )
    say("Times are Unix times, in UTC.")
    # Milliseconds, microseconds and nanoseconds each have three digits more.
    seconds = (numbers / 1000 ** ((digits - 9) // 3)).round().to_numpy()
    return Times(plus(np.array(["1970-01-01"], SECONDS), seconds), np.zeros(len(numbers)))


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column, errors="coerce").astype(float).reset_index(drop=True)


def _stamps(table: Table, name: str, options: Source, conventions: Conventions) -> Times:
    column = table.cells[name]
    unstated = np.full(len(column), np.nan)
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        wall = column.dt.tz_localize(None)
        offset = (wall - column.dt.tz_convert(None)).dt.total_seconds().to_numpy() if column.dt.tz else unstated
        return Times(wall.dt.round("s").to_numpy(SECONDS), offset)
    head = column.head(SAMPLE_ROWS)
    if _numbers(head).notna().mean() > 0.5 and not are_unpadded(list(as_text(head))):
        return _from_numbers(table, name, _numbers(column))
    column = as_text(column)
    try:
        return Times(np.array(pc.cast(pa.array(column), pa.timestamp("s"))), unstated)
    except pa.ArrowInvalid:
        texts, seconds, offset = split_stamps(column)
        wall = plus(_dates(table, texts, seconds, options, conventions), seconds)
        return Times(wall, offset, are_intervals(column), end_at_24(seconds))


def _from_parts(cells: pd.DataFrame, columns: TimeColumns) -> Times:
    roles = (Role.YEAR, Role.MONTH, Role.DAY)
    parts = {role.value: _numbers(cells[columns[role]]) if role in columns else 1 for role in roles}
    if Role.MONTH in columns:
        named = each_distinct(as_text(cells[columns[Role.MONTH]]), lambda text: MONTHS.get(folded(text)), float)
        parts["month"] = np.fmin(parts["month"], named)
        dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    else:
        days = pd.to_timedelta(parts["day"] - 1, "D")
        dates = pd.to_datetime(pd.DataFrame(parts | {"day": 1}), errors="coerce") + days
    return Times(dates.to_numpy(SECONDS), np.full(len(cells), np.nan))


def parse_times(
    table: Table, columns: TimeColumns, zone: str | None, options: Source, conventions: Conventions
) -> Times:
    """The time of each row. `zone` is the one that the times are written in, if it is known."""
    cells = table.cells
    if Role.DATE in columns:
        times = _stamps(table, columns[Role.DATE], options, conventions)
        if Role.DAY in columns:
            days = _numbers(cells[columns[Role.DAY]]).to_numpy()
            times = times._replace(wall=plus(times.wall, DAY * (days - 1)))
    else:
        times = _from_parts(cells, columns)
    if Role.CLOCK in columns:
        times = add_time_of_day(table, columns[Role.CLOCK], times, zone, conventions)
    if Role.MINUTE in columns:
        times = times._replace(wall=plus(times.wall, 60 * _numbers(cells[columns[Role.MINUTE]]).to_numpy()))
    return times
