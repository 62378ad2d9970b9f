"""Advice on rows that share a time, tried out on the table before it is given."""

import numpy as np
import pandas as pd

from evoforecast._utils.flags import setting
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.formats.text import as_text

SAMPLE_ROWS = 200_000
MOST_COLUMNS_TRIED = 30


def _counts_periods(column: pd.Series, dates: pd.Series) -> bool:
    """Whether the column numbers the hours or settlement periods of dates that have no clock."""
    numbers = pd.to_numeric(column, errors="coerce").dropna().unique()
    whole_days = bool((dates == dates.dt.normalize()).all())
    usual = len(numbers) in (23, 24, 25, 46, 48, 50, 92, 96, 100, 288)
    return whole_days and usual and numbers.min() <= 1 and np.ptp(numbers) == len(numbers) - 1


def hint_for_repeats(
    table: Table, wall: np.ndarray, time_names: list[str], unused: list[str], series: pd.Series | np.ndarray | None
) -> str | None:
    """The flag that tells apart the rows of one time, if many are repeated and an unused column explains it."""
    if not unused:
        return None
    keys = pd.DataFrame({"time": wall[:SAMPLE_ROWS], "series": 0 if series is None else series[:SAMPLE_ROWS]})
    repeats = keys.duplicated().sum()
    if repeats <= len(keys) / 20:
        return None
    columns = {
        name: as_text(table.cells[name][:SAMPLE_ROWS]).reset_index(drop=True) for name in unused[:MOST_COLUMNS_TRIED]
    }
    # A measurement tells rows apart as well, but hardly ever recurs.
    labels = [name for name, column in columns.items() if 2 * column.nunique() <= len(keys)]
    periods = [name for name, column in columns.items() if _counts_periods(column, keys["time"])]
    left = {name: keys.assign(label=columns[name]).duplicated().sum() for name in (*periods, *labels)}
    best = min(left, key=lambda name: (left[name], columns[name].nunique()), default=None)
    if best is None or left[best] > 0.9 * repeats:
        return None
    choice = setting("where", f"{best}={columns[best].iloc[0]}")
    pick = f"Pick one series, as in {choice}, or run each with {setting('by', best)}"
    if best not in periods:
        return pick
    return f"If '{best}' numbers the periods of a day, give {setting('time', ','.join([*time_names, best]))}. {pick}"
