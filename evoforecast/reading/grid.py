"""Putting timed rows on a regular grid."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast.errors import InputError
from evoforecast.reading import limits
from evoforecast.reading.options import Source
from evoforecast.reading.table import find_column, words
from evoforecast.series.frequency import DAY, step_seconds

_DIRECTION_WORDS = {"direction", "direcao", "direccion"}
OFF_GRID_SHARE = 0.05


def without_repeats(frame: pd.DataFrame, options: Source, keys: list[str], notes: list[str]) -> pd.DataFrame:
    """Sorted, with one row per time."""
    if not frame.index.is_monotonic_increasing:
        notes.append("Rows were sorted by time.")
        frame = frame.sort_index(kind="stable")
    if frame.index.is_unique:
        return frame
    groups, count = frame.groupby(level=0), int(frame.index.duplicated().sum())
    if options.repeats:
        notes.append(f"{count} rows repeat a time; the {options.repeats} of each time is used.")
        return groups.sum(min_count=1) if options.repeats == "sum" else groups.agg(options.repeats)
    if (conflicts := (groups.max() > groups.min()).any(axis=1)).any():
        pick = f"Pick one series, as in --where '{keys[0]}', or run each with --by" if keys else "Correct the file"
        raise InputError(
            f"The time {conflicts.idxmax()} is repeated with different values ({conflicts.sum()} times are). {pick}; "
            "or give --timezone if clocks changed then, or --repeats mean, sum, first or last."
        )
    notes.append(f"Dropped {count} rows that repeat another.")
    return groups.first()


def infer_frequency(times: pd.DatetimeIndex) -> str:
    if len(times) < 2:
        raise InputError("There are fewer than two times, so the frequency is unknown. Give more rows.")
    steps = np.diff(times.as_unit("s").asi8)
    # Loggers' stamps wobble by seconds, and days by the hour of a clock change.
    grain = DAY if np.median(steps) > 0.9 * DAY else 60 if np.median(steps) > 240 else 1
    lengths, counts = np.unique(np.maximum(np.round(steps / grain), 1) * grain, return_counts=True)
    step = int(lengths[counts >= 0.5 * counts.max()][0])
    for name, low, high in (("M", 28, 31), ("Q", 89, 92), ("Y", 365, 366)):
        if low * DAY <= step <= high * DAY and (times.day.nunique() <= 4):
            return name + ("E" if times.is_month_end.all() else "S")
    if step == DAY and len(times) > 14 and times.day_of_week.max() < 5:
        return "B"
    return (
        f"{step // DAY}D".removeprefix("1" * (step == DAY))
        if step % DAY == 0
        else to_offset(pd.Timedelta(seconds=step)).freqstr
    )


def _refuse_stray_times(times: pd.DatetimeIndex, freq: str) -> None:
    seconds, step = times.as_unit("s").asi8, step_seconds(freq)
    gaps, span = np.diff(seconds), seconds[-1] - seconds[0]
    widest = int(gaps.argmax()) if len(gaps) else 0
    lonely = min(widest + 1, len(times) - widest - 1) <= 3 and len(times) > 10
    if len(gaps) and gaps[widest] > max(300 * DAY, 20 * step) and (lonely or span / step > 50 * len(times)):
        raise InputError(
            f"The times jump from {times[widest]} to {times[widest + 1]}. Is a year mistyped? Correct it, "
            "or cut the series with --start or --end."
        )
    limits.check(f"The number of {freq} steps from {times[0]} to {times[-1]}", int(span / step), limits.GRID_STEPS)


def make_grid(times: pd.DatetimeIndex, freq: str, resampling: bool) -> pd.DatetimeIndex:
    """The grid that most times lie on or, when resampling, one that starts on a whole period."""
    _refuse_stray_times(times, freq)
    step, first = step_seconds(freq), times[0]
    if (step >= 28 * DAY and not freq.endswith("D")) or freq == "B" or freq.startswith("W"):
        first = to_offset(freq).rollback(first.normalize())
    elif resampling:
        since_midnight = (first.tz_localize(None) - first.tz_localize(None).normalize()).total_seconds()
        first -= pd.Timedelta(seconds=since_midnight % min(step, DAY))
    else:
        phases, counts = np.unique(
            (times.as_unit("s").asi8 - times[:1].as_unit("s").asi8) % int(step), return_counts=True
        )
        shift = int(phases[counts.argmax()])
        first += pd.Timedelta(seconds=shift - step * (shift > step / 10))
    return pd.date_range(first, times[-1] + pd.Timedelta(seconds=0 if resampling else step / 10), freq=freq)


def aggregate(frame: pd.DataFrame, grid: pd.DatetimeIndex, freq: str, options: Source, expected: float) -> pd.DataFrame:
    """Each step of the grid sums up the rows from its start to the next, if enough of the `expected` are there."""
    edges = grid.append(pd.date_range(grid[-1], periods=2, freq=freq)[1:])
    steps = edges.as_unit("s").searchsorted(frame.index.as_unit("s"), "right") - 1
    ways = {find_column(name, list(frame.columns)): way for name, way in options.aggregate.items()}
    columns = {}
    for name, column in frame.items():
        way = ways.get(name, "circular" if _DIRECTION_WORDS & set(words(name)) else "mean")
        if way == "circular":
            angles = np.radians(column)
            summary = (
                np.degrees(
                    np.arctan2(np.sin(angles).groupby(steps).mean(), np.cos(angles).groupby(steps).mean())
                ).round(9)
                % 360
            )
        elif way == "mean" and expected == 1 and step_seconds(freq) > DAY:
            # A week that is split into two rows: each counts for the days that it covers.
            starts, ends = frame.index.as_unit("s").asi8, edges.as_unit("s").asi8[np.minimum(steps + 1, len(grid))]
            spans = np.maximum(np.minimum(np.append(starts[1:], ends[-1]), ends) - starts, 1) * column.notna()
            summary = (column * (spans / spans.groupby(steps).transform("sum"))).groupby(steps).sum()
        else:
            summary = column.groupby(steps).agg(way)
        columns[name] = summary.where(column.groupby(steps).count() >= max(options.min_coverage * expected - 1e-9, 1))
    return pd.DataFrame(columns).reindex(range(len(grid))).set_axis(grid)


def regularise(frame: pd.DataFrame, wanted: str | None, options: Source, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """The frame on a regular grid, and the grid's frequency."""
    present = frame.dropna(how="all")
    if present.empty:
        raise InputError(f"The column '{frame.columns[0]}' has no values. Choose another with --target.")
    own = infer_frequency(present.index if len(present) > 1 else frame.index)
    freq = wanted or own
    ratio = step_seconds(freq) / step_seconds(own)
    if step_seconds(freq) >= DAY:
        present = present.tz_localize(None)
        present = present if ratio > 1.5 else present.set_axis(present.index.normalize())
    grid = make_grid(present.index, freq, ratio > 1.5)
    if ratio > 1.5:
        notes.append(f"Resampled from {own} to {freq}; a step needs {options.min_coverage:.0%} of its values.")
        return aggregate(present, grid, freq, options, ratio), freq
    if ratio < 0.6:
        raise InputError(f"The rows are {own} apart, so they cannot fill steps of {freq}. Leave --freq out.")
    if len(grid) == len(present) and (grid == present.index).all():
        return present, freq
    nearest = grid.get_indexer(present.index, "nearest", tolerance=pd.Timedelta(seconds=step_seconds(freq) / 10))
    astray = nearest < 0
    if astray.mean() > OFF_GRID_SHARE and not wanted and step_seconds(freq) < 28 * DAY:
        raise InputError(
            f"{astray.sum()} times, such as {present.index[astray][0]}, fall between the usual steps of {freq}. "
            "Give --freq to average them into regular steps."
        )
    snapped = grid[nearest].where(~astray, present.index)
    if moved := int(astray.sum() + (snapped != present.index).sum()):
        notes.append(
            f"{moved} rows lie off the grid of {freq}; each is averaged into the step that it falls in or touches."
        )
    return aggregate(present.set_axis(snapped), grid, freq, options, 1), freq
