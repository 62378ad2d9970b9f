"""Laying new rows over earlier ones by time. A value gives way to a newer value, and never to a gap."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from evoforecast._utils.notes import caution
from evoforecast.data.preparing.categories import EMPTY, indicator
from evoforecast.data.reading.alignment.grid import COARSER, Rows, grid_through, periods_of_rows
from evoforecast.data.reading.categories import covariates_of
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import step_seconds
from evoforecast.data.series.periods import periods_of
from evoforecast.data.series.vintages import Vintages

REVISION_SHARE = 0.05
"""Values of the same times that typically differ by this share of the history's spread are no mere revision."""
RECENT_ROWS = 2000


def on_clock_of(times: pd.DatetimeIndex, other: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return `times` with a zone only if `other` has one, so that the two compare."""
    if other.tz is None:
        return times.tz_localize(None)
    return times if times.tz else times.tz_localize(other.tz, np.ones(len(times), bool), "shift_forward")


def _overlaid(earlier: pd.DataFrame, new: pd.DataFrame, text_columns: Iterable[str]) -> pd.DataFrame:
    columns = list(dict.fromkeys([*earlier.columns, *new.columns]))
    times = new.index.union(earlier.index.tz_convert(new.index.tz) if new.index.tz else earlier.index)
    earlier, new = (frame.reindex(index=times, columns=columns) for frame in (earlier, new))
    for column in text_columns:
        names, empty = covariates_of([column], columns), indicator(column, EMPTY)
        had, has = (frame[names].notna().any(axis=1) for frame in (earlier, new))
        # Where no cell has been empty among the labels, an empty one is a gap.
        if empty in names and not (earlier[empty][earlier.iloc[:, 0].notna()] > 0).any():
            has &= ~(had & (new[empty] > 0))
        earlier[names], new[names] = earlier[names].fillna(0).where(had), new[names].fillna(0).where(has)
    return new.fillna(earlier)


def is_like(earlier: Rows, new: Rows) -> bool:
    """Tell whether rows have one step and one kind of clock, and so can stand in one table."""
    return earlier.freq == new.freq and (earlier.frame.index.tz is None) == (new.frame.index.tz is None)


def merged_rows(earlier: Rows | None, new: Rows, text_columns: Iterable[str]) -> Rows:
    """Return the rows of both. Earlier ones of another step live on in the series that they have filled."""
    if earlier is None or earlier.frame.empty or not is_like(earlier, new):
        return new
    return new._replace(frame=_overlaid(earlier.frame, new.frame, text_columns))


def without_part_steps(rows: Rows, earlier: Rows | None, series: Series) -> Rows:
    """Leave out rows that fill only part of a step, if that step has its value from rows that were not kept."""
    if step_seconds(series.freq) <= COARSER * step_seconds(rows.freq):
        return rows
    periods = periods_of(series.times[: len(series)], series.freq)

    def steps_of(some: Rows) -> np.ndarray:
        return periods.holding(on_clock_of(periods_of_rows(some).starts, series.times))

    steps, is_foreign = steps_of(rows), np.isfinite(series.y)
    if earlier is not None and len(earlier.frame):
        is_foreign &= ~np.isin(np.arange(len(series)), steps_of(earlier))
    room = (periods.ends - periods.starts).total_seconds().to_numpy() // step_seconds(rows.freq)
    is_partial = is_foreign & (np.bincount(steps[steps >= 0], minlength=len(series)) < room)
    dropped = (steps >= 0) & is_partial[steps]
    return rows if dropped.all() else rows._replace(frame=rows.frame[~dropped])


def _note_changes(earlier: pd.Series, new: pd.Series) -> None:
    recent, values = earlier.dropna().iloc[-RECENT_ROWS:], new.dropna()
    if values.empty or recent.empty:
        return
    differences = (values - earlier.reindex(values.index)).dropna().abs()
    if len(differences) > 2 and differences.median() > REVISION_SHARE * recent.std() + 1e-6 * recent.abs().mean():
        caution(
            f"Most values of '{earlier.name}' differ from those that the run has for the same times. Are these rows "
            "of another series, or in other units?"
        )
    if between := int(((new.index > recent.index[-1]) & (new.index < values.index[0])).sum()):
        caution(f"{between} steps between the model's data and the new data are missing, and were filled.")


def merged_frame(earlier: Series, new: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of both on the grid that spans them, with a note on each doubt."""
    stored = earlier.to_frame().set_index(earlier.times).drop(columns="time")
    new = new.tz_convert(earlier.times.tz) if earlier.times.tz else new
    ends = periods_of(earlier.times[[0, -1]].append(new.index[[0, -1]]), earlier.freq).starts
    grid = grid_through(earlier.times[0], earlier.freq, ends.min(), ends.max())
    stored, new = stored.reindex(grid), new.reindex(grid)
    _note_changes(stored[earlier.name], new[earlier.name])
    merged = _overlaid(stored, new, earlier.categories)
    ahead = grid > (merged[earlier.name].last_valid_index() or grid[-1])
    for column in earlier.columns_of(earlier.known):
        had, has = (frame[covariates_of([column], frame)].notna().any(axis=1) for frame in (stored, new))
        if count := int((ahead & had & ~has).sum()):
            caution(f"{count} future values of '{column}' are not in the new rows, and come from the run's data.")
    return merged


def with_earlier_issues(series: Series, earlier: Series, new: pd.DataFrame) -> Series:
    """Return the series with the forecasts of covariates that were issued earlier, before its own."""
    first, vintages = int(series.times.searchsorted(earlier.times[0])), dict(series.vintages)
    for name, stored in earlier.vintages.items():
        issued = [series.vintages[name]] if name in series.vintages else []
        if not issued and name in new:
            given = new[name].reindex(series.times).to_numpy()
            last_before, last = (np.flatnonzero(np.isfinite(one.y)).max(initial=-1) for one in (earlier, series))
            steps = np.arange(first + last_before + 1, len(given))
            issued = [Vintages.of(steps, np.minimum(steps, last), given[steps])]
            caution(f"The new values of '{name}' have no issue times, so they count as issued at the origin.")
        vintages[name] = Vintages.joined([stored.moved(first + np.arange(len(earlier.times))), *issued])
    timed = earlier.columns_of(earlier.vintages)
    return replace(series, vintages={name: vintages[name] for name in covariates_of(timed, vintages)})
