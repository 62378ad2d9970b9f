"""Sources whose rows say when they were issued, and values that are published late."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution
from evoforecast.data.reading.alignment.aggregation import ways_of
from evoforecast.data.reading.options import Source
from evoforecast.data.reading.records import Records
from evoforecast.data.reading.times.clocks import Stamped, are_clock_changes
from evoforecast.data.series.frequency import step_seconds
from evoforecast.data.series.periods import periods_of
from evoforecast.data.series.vintages import Vintages


def delay_seconds(source: Source, freq: str) -> float:
    """The source's delay, which is a duration or a number of steps of `freq`."""
    if source.delay is None or source.delay.isdigit():
        return int(source.delay or 0) * step_seconds(freq)
    try:
        seconds = pd.Timedelta(source.delay).total_seconds()
    except ValueError:
        seconds = math.nan
    if not seconds >= 1 and seconds != 0:
        raise InputError(f"delay is '{source.delay}'. Give a duration such as '90min' or '2h', or a number of steps.")
    return seconds


def _instants(wall: np.ndarray, offset: np.ndarray, zone: object, grid: pd.DatetimeIndex) -> np.ndarray:
    """Seconds on the grid's clock. A time that a clock change makes doubtful is taken as late as it can be."""
    times = pd.DatetimeIndex(wall).as_unit("s")
    if grid.tz is None:
        return times.asi8
    local = times.tz_localize(zone or grid.tz, np.zeros(len(times), bool), "shift_forward")
    return np.where(np.isnan(offset), local.asi8, times.asi8 - np.nan_to_num(offset)).astype(np.int64)


def without_repeated_issues(records: Records, source: Source) -> Records:
    """Return one row for each issue and time, by the rules that hold for the repeated times of any source."""
    wall, offset, values, zone = records.stamped
    assert records.issued is not None
    issued = records.issued
    keys = pd.DataFrame({"issued": issued.wall, "by": issued.offset, "time": wall, "offset": offset})
    numbers = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    _, rows = np.unique(numbers, return_index=True)
    if not (count := len(numbers) - len(rows)):
        return records
    groups = values.groupby(numbers)
    conflicts = (groups.max() > groups.min()).any(axis=1).to_numpy()
    # The hour that the clocks repeat shows twice in an issue, and counts as one step.
    if conflicts.any() and not source.repeats and not are_clock_changes(wall[rows][conflicts], zone or source.timezone):
        row = rows[conflicts.argmax()]
        raise InputError(
            f"The time {pd.Timestamp(wall[row])} is repeated with different values in the issue of "
            f"{pd.Timestamp(issued.wall[row])} ({conflicts.sum()} times are). {records.hint or 'Correct the file'}; "
            "or merge them with repeats = mean, sum, first or last in the source."
        )
    way = source.repeats or "mean"
    caution(f"{count} rows repeat an issue and a time; the {way} of each is used.")
    merged = groups.sum(min_count=1) if way == "sum" else groups.agg(way)
    stamped = Stamped(wall[rows], offset[rows], merged.reset_index(drop=True), zone)
    return replace(records, stamped=stamped, issued=issued._replace(wall=issued.wall[rows], offset=issued.offset[rows]))


def latest_issues(records: Records) -> Records:
    """One row for each time, with the values that were issued last."""
    wall, offset, values, zone = records.stamped
    assert records.issued is not None
    keys = [wall - np.nan_to_num(offset).astype("timedelta64[s]")]
    order = np.argsort(
        records.issued.wall - np.nan_to_num(records.issued.offset).astype("timedelta64[s]"), kind="stable"
    )
    latest = values.iloc[order].groupby(keys[0][order]).last()
    rows = np.unique(keys[0], return_index=True)[1]
    return replace(records, stamped=Stamped(wall[rows], offset[rows], latest.reset_index(drop=True), zone), issued=None)


def vintages_of(
    records: Records, source: Source, source_freq: str, zone: object, grid: pd.DatetimeIndex, freq: str
) -> dict[str, Vintages]:
    """Each value on the steps of `grid` that it covers, from the first origin whose time is not before its issue."""
    wall, offset, values, stated_zone = records.stamped
    assert records.issued is not None
    zone, length = stated_zone or zone, round(step_seconds(source_freq))
    are_ends = not records.are_starts and (source.stamps or ("end" if records.says_ends else "start")) == "end"
    starts = _instants(wall, offset, zone, grid) - length * are_ends
    issued = _instants(records.issued.wall, records.issued.offset, zone, grid) + delay_seconds(source, freq)
    periods = periods_of(grid, freq)
    middles = (periods.starts + (periods.ends - periods.starts) / 2).as_unit("s").asi8
    if length < step_seconds(freq):
        first = np.searchsorted(periods.starts.as_unit("s").asi8, starts, "right") - 1
        counts = ((first >= 0) & (starts < periods.ends.as_unit("s").asi8[-1])).astype(np.int64)
    else:
        first = np.searchsorted(middles, starts)
        counts = np.searchsorted(middles, starts + length) - first
    rows = np.repeat(np.arange(len(starts)), counts)
    steps = first[rows] + np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts)
    how = ways_of(list(values.columns), source) if source.aggregate else dict.fromkeys(values, "mean")
    if "circular" in how.values() and length < step_seconds(freq):
        raise InputError(
            "Angles with issue times cannot be resampled. Give the wind as u and v, or at the target's step."
        )
    table = values.iloc[rows].groupby([issued[rows], steps])
    merged = table.agg({name: "mean" if method == "circular" else method for name, method in how.items()}).where(
        table.count() > 0
    )
    issues, steps = (merged.index.get_level_values(level).to_numpy() for level in (0, 1))
    origins = np.searchsorted(grid.as_unit("s").asi8, issues)
    return {name: Vintages.of(steps, origins, column.to_numpy(np.float64)) for name, column in merged.items()}
