"""Time columns as wall-clock times and, where the file states them, UTC offsets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evoforecast.errors import InputError
from evoforecast.reading.numbers import Ambiguous
from evoforecast.reading.options import Source
from evoforecast.reading.stamps import BARE_CLOCKS, MONTHS, STAMP, hour_label, parse_clock, parse_date, parse_zone
from evoforecast.reading.table import Table, folded, words

SECONDS = "datetime64[s]"
_PERIOD_SECONDS = ((25, 3600), (50, 1800), (100, 900), (300, 300))


class Times(NamedTuple):
    """`wall` is NaT where a row has no time, and `offset`, in seconds, is NaN where none is stated."""

    wall: np.ndarray
    offset: np.ndarray
    counted_from_one: bool = False


def _each_distinct(texts: Any, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
    codes, distinct = pd.factorize(pd.Series(texts, dtype="str").fillna(""))
    return np.array([parse(text) for text in distinct], dtype)[codes]


def _split(column: pd.Series) -> tuple[Any, np.ndarray, np.ndarray]:
    """Date texts, seconds after midnight and offsets."""
    texts = pc.utf8_trim(pa.array(column), " \t\u00a0'\"=\ufeff\u200b")
    for pattern, replacement in () if column.head(300).str.contains(":").any() else BARE_CLOCKS:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    parts = pc.extract_regex(texts, STAMP)
    date, clock, zone = (pc.struct_field(parts, name) for name in ("date", "clock", "zone"))
    offset = _each_distinct(zone, parse_zone, float)
    if len(np.unique(offset)) > 4:  # 10:00-11:00 is an interval, not an offset.
        offset[:] = np.nan
    offset[_each_distinct(clock, lambda text: text.endswith("UTC"), bool)] = 0
    return date, _each_distinct(clock, parse_clock, float), offset


def _plus(dates: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    return dates.astype(SECONDS) + np.where(
        np.isnan(seconds), np.timedelta64("NaT", "s"), np.nan_to_num(seconds).astype("m8[s]")
    )


def _irregularity(dates: np.ndarray) -> int:
    """How many steps between distinct dates are far from the usual one."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return int((np.abs(steps - np.median(steps)) > 0.2 * np.median(steps)).sum()) if len(steps) else 0


def _dates(table: Table, texts: Any, seconds: np.ndarray, options: Source, settled: dict[str, str]) -> np.ndarray:
    """Day first or month first is decided from the whole column."""

    def read(order: str) -> np.ndarray:
        return _each_distinct(texts, lambda text: parse_date(text, order), "datetime64[D]")

    if options.date_order:
        return read(options.date_order)
    readings = {order: read(order) for order in ("dmy", "mdy")}
    differing = readings["dmy"].view(np.int64) != readings["mdy"].view(np.int64)
    if not differing.any():
        return readings["dmy"]
    faults = {order: int(np.isnat(dates).sum()) for order, dates in readings.items()}
    reason = "the other way round, some would not be dates"
    if faults["dmy"] == faults["mdy"]:
        faults = {order: _irregularity(dates) for order, dates in readings.items()}
        if not any(faults.values()):  # Whole days of hours follow one another, and not a month apart.
            faults = {order: _irregularity(_plus(dates, seconds)) for order, dates in readings.items()}
        reason = "the other way round, they would jump about"
    example = str(texts[int(differing.argmax())])
    if min(faults.values()) * 2 < max(faults.values()) or "not be dates" in reason:
        settled["date_order"] = min(faults, key=faults.__getitem__)
    elif "date_order" in settled:
        reason = "as in the other files"
    else:
        raise Ambiguous(
            f"'{example}' ({table.place(table.cells.index[differing.argmax()])}) could have its day or its month "
            "first, and no other date settles it. Give --date-order dmy or --date-order mdy."
        )
    table.notes.append(f"Dates are {'day' if settled['date_order'] == 'dmy' else 'month'}-first: {reason}.")
    return readings[settled["date_order"]]


def _from_numbers(table: Table, numbers: pd.Series) -> Times:
    """Compact dates, Unix times or spreadsheet serial numbers."""
    typical, offset = numbers.median(), np.full(len(numbers), np.nan)
    digits, century = len(str(int(typical))), str(int(typical))[:2]
    if digits in (6, 8, 10, 12, 14) and century in ("19", "20"):
        times = pd.to_datetime(
            numbers.astype("Int64").astype("str"), format="%Y%m%d%H%M%S"[: digits - 2], errors="coerce"
        )
        return Times(times.to_numpy(SECONDS), offset)
    if digits == 5:
        table.notes.append("Times are spreadsheet serial numbers.")
        return Times(_plus(np.array(["1899-12-30"], SECONDS), (86_400 * numbers).round().to_numpy()), offset)
    table.notes.append("Times are Unix times, in UTC.")
    seconds = (numbers / (1000 if digits > 11 else 1)).round().to_numpy()
    return Times(_plus(np.array(["1970-01-01"], SECONDS), seconds), np.zeros(len(numbers)))


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column, errors="coerce").astype(float).reset_index(drop=True)


def _stamps(table: Table, column: pd.Series, options: Source, settled: dict[str, str]) -> Times:
    unstated = np.full(len(column), np.nan)
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        wall = column.dt.tz_localize(None)
        offset = (wall - column.dt.tz_convert(None)).dt.total_seconds().to_numpy() if column.dt.tz else unstated
        return Times(wall.dt.round("s").to_numpy(SECONDS), offset)
    if _numbers(column.head(300)).notna().mean() > 0.5:
        return _from_numbers(table, _numbers(column))
    try:
        return Times(np.array(pc.cast(pa.array(column), pa.timestamp("s"))), unstated)
    except pa.ArrowInvalid:
        texts, seconds, offset = _split(column)
        return Times(_plus(_dates(table, texts, seconds, options, settled), seconds), offset)


def _add_clock(table: Table, name: str, dates: Times, zone: str | None) -> Times:
    column = table.cells[name].astype("str").fillna("")
    numbers = _each_distinct(
        column, lambda text: pd.to_numeric(hour_label(text) or text.strip(), errors="coerce"), float
    )
    if np.isnan(numbers).mean() > 0.5:
        _, seconds, offset = _split(column)
        return Times(
            _plus(dates.wall, np.where(column.str.contains(r"\d"), seconds, np.nan)), np.fmin(offset, dates.offset)
        )
    first, last = np.nanmin(numbers), np.nanmax(numbers)
    if last > 300:  # 0000 to 2300
        return Times(_plus(dates.wall, 3600 * (numbers // 100) + 60 * (numbers % 100)), dates.offset)
    most, length = next(pair for pair in _PERIOD_SECONDS if last <= pair[0])
    if from_one := bool(first >= 1 and last * length >= 86_400):
        table.notes.append(f"'{name}' counts from 1, so 1 is the period that starts at midnight.")
        numbers = numbers - 1
    seconds = length * numbers
    counts = pd.Series(seconds).groupby(dates.wall).transform("max").to_numpy() + length
    if zone and (np.isin(counts, (82_800, 90_000)) & (counts == _day_lengths(dates.wall, zone))).any():
        # Days of 23 and 25 hours number their periods straight through the clock change.
        local = _midnights(dates.wall, zone) + pd.to_timedelta(seconds, "s")
        wall = local.tz_localize(None)
        return Times(wall.to_numpy(SECONDS), (wall - local.tz_convert(None)).total_seconds().to_numpy(), from_one)
    if last == most:
        raise InputError(f"'{name}' reaches {most}, so a day has a clock change. Name the zone with --timezone.")
    return Times(_plus(dates.wall, seconds), dates.offset, from_one)


def _midnights(dates: np.ndarray, zone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates).tz_localize(zone, np.ones(len(dates), bool), "shift_forward")


def _day_lengths(dates: np.ndarray, zone: str) -> np.ndarray:
    return (_midnights(dates + np.timedelta64(1, "D"), zone) - _midnights(dates, zone)).total_seconds().to_numpy()


def parse_times(table: Table, roles: dict[str, str], options: Source, settled: dict[str, str]) -> Times:
    """`settled` carries a proven date order between the files of a set."""
    cells = table.cells
    if "date" in roles:
        times = _stamps(table, cells[roles["date"]], options, settled)
        if "day" in roles:
            times = Times(_plus(times.wall, 86_400 * (_numbers(cells[roles["day"]]).to_numpy() - 1)), times.offset)
    else:
        parts = {part: _numbers(cells[roles[part]]) if part in roles else 1 for part in ("year", "month", "day")}
        if "month" in roles:
            named = _each_distinct(cells[roles["month"]].astype("str"), lambda text: MONTHS.get(folded(text)), float)
            parts["month"] = np.fmin(parts["month"], named)
        dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
        times = Times(dates.to_numpy(SECONDS), np.full(len(cells), np.nan))
    if "clock" in roles:
        times = _add_clock(table, roles["clock"], times, options.timezone)
    if "minute" in roles:
        times = times._replace(wall=_plus(times.wall, 60 * _numbers(cells[roles["minute"]]).to_numpy()))
    return _from_ends(table, times) if any("ending" in words(name) for name in roles.values()) else times


def _from_ends(table: Table, times: Times) -> Times:
    """Periods that are stamped with their end, moved to their start. Numbered ones start at midnight already."""
    distinct = np.unique(times.wall[~np.isnat(times.wall)])
    if len(distinct) < 2 or times.counted_from_one:
        return times
    step = np.diff(distinct).min()
    if step > np.timedelta64(1, "h"):
        return times
    table.notes.append("The header says that times end their period; each is moved to its period's start.")
    return Times(times.wall - step, times.offset)
