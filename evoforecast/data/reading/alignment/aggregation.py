"""Summing up rows into longer periods."""

import numpy as np
import pandas as pd

from evoforecast.data.reading.formats.table import find_column, has_column, split_names, words
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.series.periods import Periods

_DIRECTION_WORDS = {"direction", "direcao", "direccion"}


def _circular_mean(degrees: pd.Series, steps: np.ndarray) -> pd.Series:
    angles = np.radians(degrees)
    mean = np.arctan2(np.sin(angles).groupby(steps).mean(), np.cos(angles).groupby(steps).mean())
    return np.degrees(mean).round(9) % 360


def _mean_by_duration(column: pd.Series, steps: np.ndarray, periods: Periods) -> pd.Series:
    """A week that is split into two rows: each counts for the days that it covers."""
    starts = column.index.as_unit("s").asi8
    ends = periods.ends.as_unit("s").asi8[steps]
    durations = np.maximum(np.minimum(np.append(starts[1:], ends[-1]), ends) - starts, 1) * column.notna()
    return (column * (durations / durations.groupby(steps).transform("sum"))).groupby(steps).sum()


def ways_of(columns: list[str], options: Source) -> dict[str, str]:
    """Return how each column is summed up. A way without a column's name is that of the first."""
    given = {columns[0]: options.aggregate} if isinstance(options.aggregate, str) else options.aggregate
    ways = {name: "circular" if _DIRECTION_WORDS & set(words(name)) else "mean" for name in columns}
    named = {find_column(name, columns): way for name, way in given.items()}
    # A rival forecasts the target, so it is summed up as that is.
    rivals = split_names(options.rival or (), columns) if isinstance(options, Reading) else []
    is_register = isinstance(options, Reading) and options.cumulative
    target_way = "sum" if is_register else named.get(columns[0], ways[columns[0]])
    of_rivals = {find_column(name, columns): target_way for name in rivals if has_column(name, columns)}
    return ways | of_rivals | named | {columns[0]: target_way}


def aggregate(
    frame: pd.DataFrame, periods: Periods, row_seconds: float | None, options: Source, by_duration: bool = False
) -> pd.DataFrame:
    """One row for each period, from the rows whose times lie in it.

    A period needs the share `min_coverage` of the rows that would fill it at one every `row_seconds`; if that is
    None, one row is enough. With `by_duration`, a mean weighs each row by the time until the next.
    """
    steps = periods.holding(frame.index)
    needed = np.ones(len(periods.starts))
    if row_seconds:
        expected = (periods.ends - periods.starts).total_seconds().to_numpy() / row_seconds
        needed = np.maximum(options.min_coverage * np.floor(expected + 1e-6) - 1e-9, 1)
    ways = ways_of(list(frame.columns), options)
    columns = {}
    for name, column in frame.items():
        way = ways[name]
        if way == "circular":
            summary = _circular_mean(column, steps)
        elif way == "mean" and by_duration:
            summary = _mean_by_duration(column, steps, periods)
        else:
            summary = column.groupby(steps).agg(way)
        counts = column.groupby(steps).count().reindex(range(len(needed)), fill_value=0)
        columns[name] = summary.reindex(counts.index).where(counts >= needed)
    return pd.DataFrame(columns)
