"""Putting timed rows on a regular grid."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.alignment.aggregation import aggregate
from evoforecast.data.reading.options import Source
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import (
    Periods,
    first_days,
    labels_last_day,
    month_numbers,
    months_per_step,
    periods_of,
    steps_after,
)

OFF_GRID_SHARE = 0.05
COARSER, FINER = 1.5, 0.6
"""Ratios of one step to another, between which the two count as the same."""
WOBBLE = 0.1
"""The share of a step by which a time may miss the grid and still count as on it."""
SUM_ADVICE = "for energy per row, give --aggregate sum"
MOMENT = pd.Timedelta(seconds=1)


class Rows(NamedTuple):
    """Sorted rows, one for each time.

    Attributes:
        frame: The values, by the labels of their periods.
        freq: The usual step between them.
        stamps_known: Whether the file or the user has said which end of a period the times mark.
        main_freq: If the rows' step changes, the one that covers most time. `freq` is then the finest.
    """

    frame: pd.DataFrame
    freq: str
    stamps_known: bool
    main_freq: str | None = None


def _refuse_stray_times(times: pd.DatetimeIndex, freq: str) -> None:
    if len(times) < 2:
        return
    seconds, step = times.as_unit("s").asi8, step_seconds(freq)
    gaps, span = np.diff(seconds), seconds[-1] - seconds[0]
    widest = int(gaps.argmax())
    lonely = min(widest + 1, len(times) - widest - 1) <= 3 and len(times) > 10
    if gaps[widest] > max(300 * DAY, 20 * step) and (lonely or span / step > 50 * len(times)):
        raise InputError(
            f"The times jump from {times[widest]} to {times[widest + 1]}. Is a year mistyped? Correct it, "
            "or cut the series with --start or --end."
        )
    Limit.STEPS.check(int(span / step), f"From {times[0]} to {times[-1]} in steps of {freq}")


def _anchor(times: pd.DatetimeIndex, freq: str, resampling: bool) -> pd.Timestamp:
    """A label of the grid that most times lie on or, when resampling, of one that starts on a whole period."""
    offset, step, first = to_offset(freq), step_seconds(freq), times[0]
    if length := months_per_step(freq):
        months = month_numbers(times)
        # Steps of several months carry no anchor in their name: they follow the rows, or else start in January.
        in_january = length - 1 if labels_last_day(freq) else 0
        phase = in_january if resampling else np.bincount(months % length).argmax()
        return offset.base.rollforward(first_days(months[:1] - (months[0] - phase) % length)[0])
    if not isinstance(offset, offsets.Tick | offsets.Day):
        return offset.rollback(first.normalize())
    if resampling:
        local = first.tz_localize(None)
        return first - pd.Timedelta(seconds=(local - local.normalize()).total_seconds() % min(step, DAY))
    seconds = times.as_unit("s").asi8
    phases, counts = np.unique((seconds - seconds[0]) % int(step), return_counts=True)
    return first + pd.Timedelta(seconds=int(phases[counts.argmax()]))


def grid_through(anchor: pd.Timestamp, freq: str, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    """Labels in step with `anchor`, for the periods from the one that holds `first` to the one that holds `last`."""
    offset, step = to_offset(freq), step_seconds(freq)
    spare = 4
    before = int(np.floor((first - anchor).total_seconds() / step))
    # The mean step of business days or months is not exact, which adds up over many.
    before -= spare + abs(before) // 20 * (not isinstance(offset, offsets.Tick | offsets.Day))
    start = anchor + before * offset
    Limit.STEPS.check(int((last - start).total_seconds() / step), f"In steps of {freq}")
    labels = pd.date_range(start, last + offset, freq=freq, unit="us")
    periods = periods_of(labels, freq)
    return labels[(periods.ends > first) & (periods.starts <= last)]


def periods_of_rows(rows: Rows) -> Periods:
    """The period that each row stands for."""
    return periods_of(rows.frame.index, rows.freq)


def _resample(rows: Rows, freq: str, anchor: pd.Timestamp | None, options: Source) -> pd.DataFrame:
    of_rows = periods_of_rows(rows)
    # A week that straddles two months is not known until the second, so that is where it counts.
    times = of_rows.ends - MOMENT if step_seconds(rows.freq) > COARSER * DAY else of_rows.starts
    grid = grid_through(_anchor(of_rows.starts, freq, True) if anchor is None else anchor, freq, times[0], times[-1])
    periods = periods_of(grid, freq)
    straddling = periods.holding(of_rows.starts) != periods.holding(times)
    if straddling[1:].any():
        if months_per_step(rows.freq):
            raise _other_months(rows.freq, freq)
        say(f"{straddling.sum()} rows straddle two steps of {freq}; each counts in the one that it ends in.")
    assumed = "" if rows.stamps_known else " Times are taken to start their period; if they end it, give --stamps end."
    how = "" if options.aggregate else f" by the mean ({SUM_ADVICE})"
    say(f"Resampled from {rows.freq} to {freq}{how}; a step needs {options.min_coverage:.0%} of its values.{assumed}")
    frame = aggregate(rows.frame.set_axis(times), periods, step_seconds(rows.freq), options).set_axis(grid)
    has_values = np.isin(np.arange(len(grid)), periods.holding(times[rows.frame.iloc[:, 0].notna()]))
    if has_values.any() and frame.iloc[:, 0].isna().all() and len(grid) > 2:
        raise InputError(
            f"No step of {freq} has {options.min_coverage:.0%} of the rows that steps of {rows.freq} would give it. "
            "Accept fewer with --min-coverage 0."
        )
    is_lost = (has_values & frame.iloc[:, 0].isna().to_numpy())[1:-1]
    if is_lost.any():
        caution(
            f"{is_lost.sum()} steps, the first at {grid[1:-1][is_lost][0]}, have too few values and count as "
            "missing. A lower --min-coverage keeps them."
        )
    if periods_of(steps_after(rows.frame.index, 1, rows.freq), rows.freq).starts[0] < periods.ends[-1]:
        outcome = "rests on the values so far" if frame.iloc[-1].notna().any() else "is left out"
        caution(f"The last step, {grid[-1]}, is not over yet, and {outcome}.")
    return frame


def _other_months(row_freq: str, freq: str) -> InputError:
    return InputError(f"The rows are periods of {row_freq}, which do not fit into those of {freq}. Leave --freq out.")


def _relabel_months(rows: Rows, freq: str, anchor: pd.Timestamp | None, options: Source) -> pd.DataFrame:
    starts = periods_of_rows(rows).starts
    if anchor is None:
        last_months = first_days(month_numbers(starts) + months_per_step(freq) - 1)
        anchor = _anchor(last_months if labels_last_day(freq) else starts, freq, False)
    grid = grid_through(anchor, freq, starts[0], starts[-1])
    periods = periods_of(grid, freq)
    if months_per_step(rows.freq) and (~starts.isin(periods.starts)).mean() > OFF_GRID_SHARE:
        raise _other_months(rows.freq, freq)
    return aggregate(rows.frame.set_axis(starts), periods, None, options).set_axis(grid)


def _snap(rows: Rows, freq: str, anchor: pd.Timestamp | None, options: Source, lenient: bool) -> pd.DataFrame:
    frame, step = rows.frame, step_seconds(freq)
    times, tolerance = frame.index, pd.Timedelta(seconds=WOBBLE * step)
    anchor = _anchor(times, freq, False) if anchor is None else anchor
    grid = grid_through(anchor, freq, times[0] + tolerance, times[-1] + tolerance)
    if len(grid) == len(times) and (grid == times).all():
        return frame
    nearest = grid.get_indexer(times, "nearest", tolerance=tolerance)
    astray = nearest < 0
    if astray.mean() > OFF_GRID_SHARE and not lenient:
        raise InputError(
            f"{astray.sum()} times, such as {times[astray][0]}, fall between the usual steps of {freq}. "
            "Give --freq to average them into regular steps."
        )
    snapped = grid[nearest].where(~astray, times)
    periods = periods_of(grid, freq)
    outside = periods.holding(snapped) < 0
    if outside.any():
        caution(f"Left out {outside.sum()} rows, such as {times[outside][0]}, that lie in no step of {freq}.")
    if moved := int(((astray | (snapped != times)) & ~outside).sum()):
        merged = "merged" if options.aggregate else f"averaged ({SUM_ADVICE})"
        caution(f"{moved} rows lie off the grid of {freq}; each is {merged} into the step it falls in or touches.")
    return aggregate(frame.set_axis(snapped), periods, None, options, by_duration=step > COARSER * DAY).set_axis(grid)


def regularise(
    rows: Rows, freq: str, options: Source, anchor: pd.Timestamp | None = None, lenient: bool = False
) -> pd.DataFrame:
    """The rows on a grid of `freq`, which passes through `anchor` if one is given.

    Many rows between the steps are refused, unless `lenient` allows averaging them.
    """
    ratio = step_seconds(freq) / step_seconds(rows.freq)
    if ratio < FINER:
        raise InputError(f"The rows are {rows.freq} apart, so they cannot fill steps of {freq}. Leave --freq out.")
    _refuse_stray_times(rows.frame.index, freq)
    if step_seconds(freq) >= DAY:
        dated = rows.frame.tz_localize(None)
        rows = rows._replace(frame=dated if step_seconds(rows.freq) < DAY else dated.set_axis(dated.index.normalize()))
    if ratio > COARSER:
        return _resample(rows, freq, anchor, options)
    if months_per_step(freq):
        frame = _relabel_months(rows, freq, anchor, options)
        if not rows.frame.index.isin(frame.index).all():
            say(f"Each row is dated as its period is in steps of {freq}, beginning with {frame.index[0]:%F}.")
        return frame
    return _snap(rows, freq, anchor, options, lenient)
